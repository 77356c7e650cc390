import { parseExactJson } from "../formats/exact-json";
import type { ReadOptions } from "../formats/options";
import { UnreadableFile, type Reading, type SourceRecord } from "../formats/types";
import { fieldNamed, mustBeGiven, type RecordType } from "../schema/types";
import { bareObject } from "../support/objects";
import { compileChecker, type Checked, type UnknownFields } from "./check";

export interface CheckSetting {
  schema: RecordType;
  unknownFields: UnknownFields;
  read: ReadOptions;
}

/** Checks records as they come from a file or a message, given how they were read. */
export function compileRecordChecker({
  schema,
  unknownFields,
}: CheckSetting): (reading: Reading) => (record: SourceRecord) => Checked {
  const check = compileChecker(schema, unknownFields);
  return (reading) => {
    const named = compileNamer(schema, reading);
    return ({ value, problem }) =>
      problem ? { value: {}, extra: undefined, problems: [problem] } : check(named(value));
  };
}

/** Gives a row of cells its column names. A cell holds a nested value as JSON. */
function compileNamer(schema: RecordType, { columns }: Reading): (value: unknown) => unknown {
  if (!columns) return (value) => value;
  const absent = schema.fields.filter(({ name, type }) => mustBeGiven(type) && !columns.includes(name));
  if (absent.length > 0) {
    const names = absent.map(({ name }) => name).join(", ");
    throw new UnreadableFile(`The file lacks required columns: ${names}. Add them, or make the fields optional.`);
  }
  const types = columns.map((name) => fieldNamed(schema, name)?.type);
  const isNested = types.map((type) => ["array", "map", "record", "json"].includes(type?.kind ?? ""));
  return (cells) => {
    const record = bareObject();
    columns.forEach((name, index) => {
      const cell = (cells as (string | null)[])[index];
      if (cell != null) record[name] = isNested[index] ? nestedValue(cell) : cell;
    });
    return record;
  };
}

function nestedValue(cell: string): unknown {
  try {
    return parseExactJson(cell);
  } catch {
    return cell;
  }
}
