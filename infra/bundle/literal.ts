import { isPlainObject } from "../../shared/support/objects";

/**
 * JavaScript for a value. Data is written out, so that a function runs with the values that Terraform was given.
 * What cannot be written, such as a function, is reached from `origin`: an expression for the value in the user's module.
 */
export function literal(value: unknown, origin: () => string): string {
  const inner = (item: unknown, key: string | number): string =>
    literal(item, () => `${origin()}[${JSON.stringify(key)}]`);
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "number" || typeof value === "boolean") return Object.is(value, -0) ? "-0" : String(value);
  if (value === null || value === undefined) return String(value);
  if (ArrayBuffer.isView(value)) return `Buffer.from("${Buffer.from(value as Uint8Array).toString("hex")}", "hex")`;
  if (Array.isArray(value)) return `[${value.map(inner).join(", ")}]`;
  if (!isPlainObject(value)) return origin();
  // A computed key is only a key, even if it is __proto__.
  const entries = Object.entries(value).map(([key, item]) => `[${JSON.stringify(key)}]: ${inner(item, key)}`);
  return `{${entries.join(", ")}}`;
}
