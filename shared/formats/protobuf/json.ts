import { Enum, type Field, type Type } from "protobufjs/light";
import { bareObject, isPlainObject } from "../../support/objects";
import { absentValue, enumName, wellKnownName } from "./message-type";

/** A message in the JSON encoding, with the names and defaults that the binary one would give it. */
export function fromProtoJson(json: unknown, type: Type): unknown {
  if (!isPlainObject(json) || wellKnownName(type)) return json;
  const message = Object.assign(bareObject(), json);
  for (const field of type.fieldsArray) {
    const key = field.name in message ? field.name : jsonNameOf(field);
    const given = message[key];
    delete message[key];
    const value = given == null ? absentValue(field) : fieldValue(given, field);
    if (value !== undefined) message[field.name] = value;
  }
  return message;
}

function jsonNameOf({ name, options }: Field): string {
  const given: unknown = options?.json_name;
  return typeof given === "string" ? given : name.replace(/_+(.?)/g, (_, letter: string) => letter.toUpperCase());
}

function fieldValue(json: unknown, field: Field): unknown {
  const { resolvedType } = field;
  function one(value: unknown): unknown {
    if (!resolvedType) return value;
    return resolvedType instanceof Enum ? enumName(resolvedType, value) : fromProtoJson(value, resolvedType);
  }
  if (field.repeated) return Array.isArray(json) ? json.map(one) : json;
  if (!field.map || !isPlainObject(json)) return one(json);
  return Object.fromEntries(Object.entries(json).map(([key, value]) => [key, one(value)]));
}
