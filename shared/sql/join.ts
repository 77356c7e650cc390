import type { Join, Table } from "../config/pipeline";
import { receivedAtColumn } from "../rows/lineage";
import { fieldNamed } from "../schema/types";
import { quoteName, quotePath, quoteTable, type Statement } from "./quote";
import { currentViewRef } from "./views";

/** One statement that replaces the join's table, so that no reader sees half a result. */
export function joinStatement(join: Join, scheduledTime: string): Statement {
  const stamp = fieldNamed(join.table.columns, receivedAtColumn) ? [receivedAtColumn] : [];
  const columns = [...join.select.map(({ name }) => name), ...stamp].map(quoteName);
  const outputs = [
    ...join.select.map(({ name, path }) => `${valueAt(join, path)} AS ${quoteName(name)}`),
    ...stamp.map((name) => `@scheduled_time AS ${quoteName(name)}`),
  ];
  const conditions = join.keys.map(({ left, right }) => `lhs.${quotePath(left)} = rhs.${quotePath(right)}`);
  const sql = [
    `MERGE INTO ${quoteTable(join.table.ref)} AS destination`,
    "USING (",
    `  SELECT ${outputs.join(", ")}`,
    `  FROM ${quoteTable(currentViewRef(join.left))} AS lhs`,
    `  INNER JOIN ${quoteTable(currentViewRef(join.right))} AS rhs ON ${conditions.join(" AND ")}`,
    ") AS joined",
    "ON FALSE",
    "WHEN NOT MATCHED BY SOURCE THEN DELETE",
    `WHEN NOT MATCHED THEN INSERT (${columns.join(", ")}) VALUES (${columns.map((name) => `joined.${name}`).join(", ")})`,
  ].join("\n");
  return { sql, parameters: { scheduled_time: { type: "TIMESTAMP", value: scheduledTime } } };
}

function valueAt(join: Join, path: string): string {
  if (path === "lhs") return wholeRecord(path, join.left);
  return path === "rhs" ? wholeRecord(path, join.right) : quotePath(path);
}

function wholeRecord(side: string, { schema }: Table): string {
  return `STRUCT(${schema.fields.map(({ name }) => `${side}.${quoteName(name)} AS ${quoteName(name)}`).join(", ")})`;
}
