import { compileChecker, type UnknownFields } from "../rows/check";
import { toBigQueryFields } from "../schema/bigquery";
import type { RecordType, Type } from "../schema/types";
import type { Table } from "./pipeline";
import type { Problems } from "./problems";
import type { Scope } from "./resolve";
import type { InputConfig } from "./shape/inputs";

/** How an input's records become rows. */
export interface Mapping {
  schema: RecordType;
  /** Every table that it can write to. */
  tables: [Table, ...Table[]];
  unknownFields: UnknownFields;
}

export function resolveMapping(declared: InputConfig, place: string, scope: Scope): Mapping | undefined {
  const { problems } = scope;
  const table = scope.table(declared.table, `${place}.table`);
  const schema = declared.schema === undefined ? table?.schema : scope.schema(declared.schema, `${place}.schema`);
  if (!table || !schema) return undefined;

  checkDefaults(schema, "", place, problems);
  if (JSON.stringify(toBigQueryFields(schema)) !== JSON.stringify(toBigQueryFields(table.schema))) {
    problems.add(`${place}.schema`, `It differs from the schema of the table ${table.name}. Use the table's.`);
  }
  checkDestination(declared, table, place, scope);
  return { schema, tables: [table], unknownFields: declared.unknownFields ?? "keep" };
}

function checkDestination(declared: InputConfig, table: Table, place: string, { config, problems }: Scope): void {
  const join = Object.entries(config.joins ?? {}).find(([, each]) => each.table === table.name)?.[0];
  if (join) return problems.add(`${place}.table`, `The join ${join} replaces that table on each run. Choose another.`);
  if (table.lineage) return;
  if ((declared.unknownFields ?? "keep") === "keep") {
    problems.add(
      `${place}.unknownFields`,
      `The table ${table.name} has lineage: false, so no _extra. Choose reject or ignore.`,
    );
  }
  if (declared.topic && !table.key) {
    problems.add(
      `tables.${table.name}.key`,
      "With lineage: false, only a key can tell a redelivered message's row. Add one.",
    );
  }
}

/** A bad default would otherwise turn up as a reject of each record that leans on it. */
function checkDefaults(type: Type, path: string, place: string, problems: Problems): void {
  if (type.default !== undefined) {
    const alone: RecordType = { kind: "record", fields: [{ name: path, type }] };
    for (const { message } of compileChecker(alone, "reject")({}).problems) {
      problems.add(place, `The default of "${path}" is wrong. ${message}`);
    }
  }
  if (type.kind === "array") checkDefaults(type.element, path, place, problems);
  if (type.kind === "map") checkDefaults(type.value, path, place, problems);
  if (type.kind !== "record") return;
  for (const field of type.fields)
    checkDefaults(field.type, path ? `${path}.${field.name}` : field.name, place, problems);
}
