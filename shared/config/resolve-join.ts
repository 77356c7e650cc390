import { toBigQueryField } from "../schema/bigquery";
import { fieldNamed, isRepeated, type Field, type RecordType, type Type } from "../schema/types";
import type { Join, Table } from "./pipeline";
import type { Problems } from "./problems";
import type { Scope } from "./resolve";
import { resolveTable, typeOrProblem } from "./resolve-table";
import { scheduleFault, timeZoneFault } from "./schedule";
import type { JoinConfig } from "./shape/joins";

const incomparableKinds: Type["kind"][] = ["array", "map", "record", "json", "geography"];

export function resolveJoin(name: string, declared: JoinConfig, scope: Scope): Join | undefined {
  const { config, problems } = scope;
  const place = `joins.${name}`;
  const { schedule, timeZone = "UTC", kind = "inner" } = declared;
  const faults = { schedule: scheduleFault(schedule), timeZone: declared.timeZone && timeZoneFault(timeZone) };
  for (const [key, fault] of Object.entries(faults)) if (fault) problems.add(`${place}.${key}`, fault);
  const rival = Object.entries(config.joins ?? {}).find(([, other]) => other.table === declared.table)?.[0];
  if (rival !== name) problems.add(`${place}.table`, `The join ${rival} writes that table too. Give each its own.`);
  if ([declared.left, declared.right].includes(declared.table)) {
    problems.add(`${place}.table`, "A join cannot replace a table that it reads. Choose another.");
  }

  const left = scope.table(declared.left, `${place}.left`);
  const right = scope.table(declared.right, `${place}.right`);
  if (!left || !right) return undefined;
  const keys = resolveKeys(declared.using, left, right, `${place}.using`, problems);

  const sides: RecordType = {
    kind: "record",
    fields: [
      { name: "lhs", type: left.schema },
      { name: "rhs", type: right.schema },
    ],
  };
  const select = Object.entries(declared.select ?? { lhs: "lhs", rhs: "rhs" }).map(([name, path]) => ({ name, path }));
  const fields = select.flatMap(({ name, path }): Field | [] => {
    const type = typeOrProblem(sides, path, `${place}.select.${name}`, problems);
    return type ? { name, type } : [];
  });
  if (fields.length < select.length) return undefined;

  const table = resolveResult(declared.table, { kind: "record", fields }, place, scope);
  return table && { name, schedule, timeZone, kind, left, right, keys, select, table };
}

function resolveKeys(
  using: JoinConfig["using"],
  left: Table,
  right: Table,
  place: string,
  problems: Problems,
): Join["keys"] {
  const pairs = Array.isArray(using) ? using.map((path) => [path, path] as const) : Object.entries(using);
  if (pairs.length === 0) problems.add(place, "It names no key. Add one.");
  return pairs.map(([leftPath, rightPath]) => {
    const leftType = typeOrProblem(left.schema, leftPath, place, problems);
    const rightType = typeOrProblem(right.schema, rightPath, place, problems);
    if (leftType && incomparableKinds.includes(leftType.kind)) {
      problems.add(place, `"${leftPath}" is of type ${leftType.kind}, which cannot be a key. Choose a plain value.`);
    } else if (leftType && rightType && storedAs(leftType) !== storedAs(rightType)) {
      const types = `${left.name}.${leftPath} is ${storedAs(leftType)} and ${right.name}.${rightPath} is ${storedAs(rightType)}`;
      problems.add(place, `${types}. Give them one type.`);
    }
    return { left: leftPath, right: rightPath };
  });
}

function storedAs(type: Type): string {
  const column = toBigQueryField({ name: "", type });
  const inner = column.fields?.map((field) => `${field.name} ${field.type}`).join(", ");
  return `${isRepeated(type) ? "REPEATED " : ""}${column.type}${inner ? `<${inner}>` : ""}`;
}

/** The declared table, which must hold the result, or else one made for it. */
function resolveResult(name: string, result: RecordType, place: string, scope: Scope): Table | undefined {
  const { config, problems, tables } = scope;
  if (!config.tables?.[name]) {
    const derived = resolveTable(name, result, {}, `${place}.table`, scope);
    if (derived) tables.set(name, derived);
    return derived;
  }
  const table = tables.get(name);
  if (!table) return undefined;
  for (const { name: column, type } of result.fields) {
    const target = fieldNamed(table.schema, column)?.type;
    if (!target || storedAs(target) !== storedAs(type) || (type.optional && !target.optional && !isRepeated(target))) {
      problems.add(
        `${place}.table`,
        `The table needs a column "${column}" of type ${storedAs(type)}${type.optional ? ", optional" : ""}.`,
      );
    }
  }
  for (const { name: column, type } of table.schema.fields) {
    if (!fieldNamed(result, column) && !type.optional && !isRepeated(type)) {
      problems.add(`${place}.select`, `The table requires "${column}". Select it, or make it optional.`);
    }
  }
  return table;
}
