import type { Join, Table } from "../config/pipeline";
import { joinSource } from "../rows/lineage";
import { Parameters, quoteName, quoteTable, type Statement } from "./quote";
import type { Span } from "./spans";
import { rejectsViewSql } from "./views";

/** Closes the open rejects of earlier runs in the partitions that a run has redone. It has its own for rows that still fail. */
export function closeJoinRejectsStatement(
  rejects: Table,
  { name, window }: Join,
  scheduledTime: string,
  spans: readonly Span[],
  now: string,
): Statement {
  const parameters = new Parameters();
  const earlier = [
    `t.input = ${parameters.add("join_name", "STRING", name)}`,
    `STARTS_WITH(t.source, ${parameters.add("source_prefix", "STRING", joinSource(name, ""))})`,
    `t.received_at < ${parameters.add("scheduled_time", "TIMESTAMP", scheduledTime)}`,
  ];
  const partition = "JSON_VALUE(r.context, '$.partition')";
  const within = ({ from, to }: Span, index: number): string =>
    `${partition} >= ${parameters.add(`from_${index}`, "STRING", from)} AND ${partition} < ${parameters.add(`to_${index}`, "STRING", to)}`;
  const changed: Record<string, string> = {
    raw: "''",
    resolution: "'superseded'",
    recorded_at: parameters.add("recorded_at", "TIMESTAMP", now),
  };
  const columns = rejects.schema.fields.map((field) => field.name);
  const sql = [
    `INSERT INTO ${quoteTable(rejects.ref)} (${columns.map(quoteName).join(", ")})`,
    `SELECT ${columns.map((column) => changed[column] ?? `r.${quoteName(column)}`).join(", ")}`,
    `FROM (${rejectsViewSql(rejects, earlier.join(" AND "))}) AS r`,
    ...(window ? [`WHERE ${[`${partition} IS NULL`, ...spans.map(within)].join(" OR ")}`] : []),
  ].join("\n");
  return { sql, parameters: parameters.values };
}
