import type { Problem } from "../formats/types";
import { mustBeGiven, type JsonValue, type RecordType, type Type } from "../schema/types";
import { bareObject, isPlainObject, type PlainObject } from "../support/objects";
import { brokenText, toJson } from "./values/json";
import { Refusal, wrongType } from "./values/refusal";
import { conversionFor } from "./values/scalars";

export type UnknownFields = "keep" | "reject" | "ignore";

export interface Checked {
  /** Only of use where there are no problems. */
  value: PlainObject;
  /** The fields that the schema lacks, nested as they came. An array's positions are keys here. */
  extra: Record<string, JsonValue> | undefined;
  problems: Problem[];
}

type Path = (string | number)[];

/** What a walk over one record has found, and where it stands. */
interface Walk extends Omit<Checked, "value"> {
  path: Path;
}

type Check = (value: unknown, walk: Walk) => unknown;

const maxProblems = 50;
const missing = new Refusal("missing", "This required field has no value. Give it one, or make the field optional.");
const nullElement = new Refusal("null_element", "BigQuery arrays hold no nulls. Leave the element out.");
const unknownField = new Refusal("unknown_field", "The schema has no such field. Add it, or set unknownFields: keep.");

/** Turns a parsed record into exact values, and finds all that is wrong with it. */
export function compileChecker(schema: RecordType, unknownFields: UnknownFields): (record: unknown) => Checked {
  const check = compileRecord(schema, unknownFields);
  return (record) => {
    const walk: Walk = { path: [], extra: undefined, problems: [] };
    const value = check(record, walk) as PlainObject;
    return { value, extra: walk.extra, problems: walk.problems };
  };
}

function refuse(walk: Walk, { code, message }: Refusal): null {
  const steps = walk.path.map((step, index) => (typeof step === "number" ? `[${step}]` : index ? `.${step}` : step));
  if (walk.problems.length < maxProblems) walk.problems.push({ path: steps.join(""), code, message });
  return null;
}

function within(walk: Walk, step: string | number, check: Check, value: unknown): unknown {
  walk.path.push(step);
  const checked = check(value, walk);
  walk.path.pop();
  return checked;
}

/** Deals with an absent value, and hands a present one on. */
function compile(type: Type, unknownFields: UnknownFields): Check {
  const check = compilePresent(type, unknownFields);
  const isRequired = mustBeGiven(type);
  const emptyIsValue = type.kind === "string" || type.kind === "bytes" || type.kind === "json";
  return (value, walk) => {
    if (value != null && (value !== "" || emptyIsValue)) return check(value, walk);
    if (type.default !== undefined) return check(type.default, walk);
    if (isRequired) return refuse(walk, missing);
    return type.optional ? null : type.kind === "array" ? [] : {};
  };
}

function compilePresent(type: Type, unknownFields: UnknownFields): Check {
  if (type.kind === "record") return compileRecord(type, unknownFields);
  if (type.kind === "array") {
    const present = compilePresent(type.element, unknownFields);
    const element: Check = (item, walk) => (item == null ? refuse(walk, nullElement) : present(item, walk));
    return (value, walk) =>
      Array.isArray(value)
        ? Array.from(value, (item, index) => within(walk, index, element, item))
        : refuse(walk, wrongType(value, "an array"));
  }
  if (type.kind === "map") {
    const entry = compile(type.value, unknownFields);
    return (value, walk) => {
      if (!isPlainObject(value)) return refuse(walk, wrongType(value, "an object of keys and values"));
      if (!Object.keys(value).every((key) => key.isWellFormed())) return refuse(walk, brokenText);
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, within(walk, key, entry, item)]));
    };
  }
  const convert = conversionFor(type);
  return (value, walk) => {
    const converted = convert(value);
    return converted instanceof Refusal ? refuse(walk, converted) : converted;
  };
}

function compileRecord(record: RecordType, unknownFields: UnknownFields): Check {
  const checks = new Map(record.fields.map(({ name, type }) => [name, compile(type, unknownFields)]));
  const onUnknown: Check = unknownFields === "keep" ? keepExtra : (_, walk) => refuse(walk, unknownField);
  return (value, walk) => {
    if (!isPlainObject(value)) return refuse(walk, wrongType(value, "an object with named fields"));
    const checked: PlainObject = {};
    for (const [name, check] of checks) {
      checked[name] = within(walk, name, check, Object.hasOwn(value, name) ? value[name] : undefined);
    }
    if (unknownFields === "ignore") return checked;
    for (const name of Object.keys(value)) if (!checks.has(name)) within(walk, name, onUnknown, value[name]);
    return checked;
  };
}

function keepExtra(value: unknown, walk: Walk): void {
  const name = String(walk.path.at(-1));
  const json = name.isWellFormed() ? toJson(value, walk.path.length) : brokenText;
  if (json instanceof Refusal) return void refuse(walk, json);
  let holder = (walk.extra ??= bareObject<JsonValue>());
  for (const step of walk.path.slice(0, -1)) {
    holder = (holder[step] ??= bareObject<JsonValue>()) as Record<string, JsonValue>;
  }
  holder[name] = json;
}
