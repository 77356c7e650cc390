import { mustBeGiven, type RecordType, type Type } from "../../shared/schema/types";

/** A message of the right shape, for a person to edit. */
export function sampleMessage(schema: RecordType): string {
  return JSON.stringify(sample(schema, new Date().toISOString()), null, " ").replace(/\n */g, " ");
}

function sample(type: Type, now: string): unknown {
  if (type.kind === "record") {
    const required = type.fields.filter((field) => mustBeGiven(field.type));
    return Object.fromEntries(
      (required.length > 0 ? required : type.fields).map((field) => [field.name, sample(field.type, now)]),
    );
  }
  if (type.kind === "enum") return type.values[0];
  const samples: Record<typeof type.kind, unknown> = {
    string: "text",
    bytes: "AQID",
    bool: true,
    int: 1,
    int64: 1,
    float64: 1.5,
    numeric: "9.99",
    bignumeric: "9.99",
    date: now.slice(0, 10),
    time: now.slice(11, 19),
    datetime: now.slice(0, 19),
    timestamp: now,
    json: {},
    geography: "POINT(0 0)",
    array: [],
    map: {},
  };
  return samples[type.kind];
}
