import type { RecordType, Type } from "../schema/types";
import type { PlainObject } from "../support/objects";

/** Who reads the JSON: a load job, `insertAll`, or a person. They differ on JSON and DATETIME columns. */
export type Spelling = "load" | "stream" | "print";

type Encode = (value: unknown) => string;

// eslint-disable-next-line no-control-regex
const needsEscapes = /["\\\0-\x1f\ud800-\udfff]/;

/** Encodes a checked record as the members of a JSON object, without the braces, so that more can follow. */
export function compileEncoder(schema: RecordType, spelling: Spelling): (record: PlainObject) => string {
  const members = schema.fields.map(({ name, type }, index) => ({
    name,
    prefix: `${index ? "," : ""}${JSON.stringify(name)}:`,
    encode: compileValueEncoder(type, spelling),
  }));
  return (record) => {
    let json = "";
    for (const { name, prefix, encode } of members) json += prefix + encode(record[name]);
    return json;
  };
}

/** A load job takes the value itself, and `insertAll` its text. */
export function encodeJsonColumn(value: unknown, spelling: Spelling): string {
  return JSON.stringify(spelling === "stream" ? JSON.stringify(value) : value);
}

export function compileValueEncoder(type: Type, spelling: Spelling): Encode {
  const encode = compilePresent(type, spelling);
  const absent = type.kind === "array" || type.kind === "map" ? "[]" : "null";
  return (value) => (value == null ? absent : encode(value));
}

function compilePresent(type: Type, spelling: Spelling): Encode {
  switch (type.kind) {
    case "record": {
      const members = compileEncoder(type, spelling);
      return (value) => `{${members(value as PlainObject)}}`;
    }
    case "array": {
      const element = compileValueEncoder(type.element, spelling);
      return (value) => `[${(value as unknown[]).map(element).join(",")}]`;
    }
    case "map": {
      const encode = compileValueEncoder(type.value, spelling);
      const entry = ([key, item]: [string, unknown]): string =>
        `{"key":${JSON.stringify(key)},"value":${encode(item)}}`;
      return (value) =>
        `[${Object.entries(value as PlainObject)
          .map(entry)
          .join(",")}]`;
    }
    case "int":
    case "int64":
      return (value) => `"${value as bigint}"`;
    case "float64":
      return (value) =>
        Object.is(value, -0) ? "-0.0" : Number.isFinite(value) ? `${value as number}` : `"${value as number}"`;
    case "bytes":
      return (value) => `"${Buffer.from(value as Uint8Array).toString("base64")}"`;
    case "datetime":
      // BigQuery documents only the space for loads.
      return (value) => `"${spelling === "print" ? (value as string) : (value as string).replace("T", " ")}"`;
    case "json":
      return (value) => encodeJsonColumn(value, spelling);
    case "bool":
      return (value) => (value ? "true" : "false");
    case "string":
    case "enum":
    case "geography":
      return (value) => (needsEscapes.test(value as string) ? JSON.stringify(value) : `"${value as string}"`);
    default:
      return (value) => `"${value as string}"`;
  }
}
