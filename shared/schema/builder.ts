import type { JsonValue, ScalarKind, Type } from "./types";

/** A description that also carries its TypeScript type. Each modifier returns a new one. */
export class Schema<Value = unknown> {
  /** Exists for the compiler alone. */
  declare readonly valueType: Value;

  constructor(readonly type: Type) {
    Object.freeze(type);
  }

  /** The value may be absent or null, and its column is NULLABLE. */
  optional(): Schema<Value | null> {
    return new Schema({ ...this.type, optional: true });
  }

  /** The value to use where a record has none. */
  default(value: NonNullable<Value>): Schema<Value> {
    return new Schema({ ...this.type, default: value });
  }

  /** The column's description in BigQuery. */
  describe(description: string): Schema<Value> {
    return new Schema({ ...this.type, description });
  }
}

/** The TypeScript type of the values that a schema accepts. */
export type Infer<S extends Schema> = S["valueType"];

type Fields = Record<string, Schema>;
type Flatten<T> = { [Key in keyof T]: T[Key] } & {};
type OptionalKeys<F extends Fields> = { [Key in keyof F]: null extends Infer<F[Key]> ? Key : never }[keyof F];
type RecordOf<F extends Fields> = Flatten<
  { [Key in Exclude<keyof F, OptionalKeys<F>>]: Infer<F[Key]> } & { [Key in OptionalKeys<F>]?: Infer<F[Key]> }
>;

/** Goes by shape, since a config may have been built against another copy of the package. */
export function isSchema(value: unknown): value is Schema {
  return typeof (value as Partial<Schema> | null)?.type?.kind === "string";
}

function typeOf(schema: Schema, place: string): Type {
  if (isSchema(schema)) return schema.type;
  throw new TypeError(`${place} is not a schema. Write it as a call, such as t.string().`);
}

function scalar<Value>(kind: ScalarKind): () => Schema<Value> {
  return () => new Schema({ kind });
}

export const t = {
  string: scalar<string>("string"),
  bytes: scalar<Uint8Array>("bytes"),
  bool: scalar<boolean>("bool"),
  /** An INT64 column read as a `number`. A value beyond 2^53 is rejected. */
  int: scalar<number>("int"),
  int64: scalar<bigint>("int64"),
  float64: scalar<number>("float64"),
  /** A decimal string, with up to 29 digits before the point and 9 after. */
  numeric: scalar<string>("numeric"),
  /** A decimal string, with up to 38 digits after the point. */
  bignumeric: scalar<string>("bignumeric"),
  /** `2025-05-23` */
  date: scalar<string>("date"),
  /** `08:30:09`, or `08:30:09.213503` */
  time: scalar<string>("time"),
  /** `2025-05-23T08:30:09`, in no zone */
  datetime: scalar<string>("datetime"),
  /** `2025-05-23T08:30:09.213503Z` */
  timestamp: scalar<string>("timestamp"),
  json: scalar<NonNullable<JsonValue>>("json"),
  /** WKT, GeoJSON or hex WKB, as text. */
  geography: scalar<string>("geography"),

  enum<const Values extends readonly [string, ...string[]]>(values: Values): Schema<Values[number]> {
    if (!Array.isArray(values)) throw new TypeError('t.enum takes a list, such as t.enum(["open", "paid"]).');
    return new Schema({ kind: "enum", values: [...values] });
  },
  array<Element>(element: Schema<Element>): Schema<Element[]> {
    return new Schema({ kind: "array", element: typeOf(element, "The element of t.array") });
  },
  /** String keys, stored as repeated records of `key` and `value`. */
  map<Value>(value: Schema<Value>): Schema<Record<string, Value>> {
    return new Schema({ kind: "map", value: typeOf(value, "The value of t.map") });
  },
  record<F extends Fields>(fields: F): Schema<RecordOf<F>> {
    const described = Object.entries(fields).map(([name, field]) => ({ name, type: typeOf(field, `"${name}"`) }));
    return new Schema({ kind: "record", fields: described });
  },
};
