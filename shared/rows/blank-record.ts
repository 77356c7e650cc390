import type { PlainObject } from "../support/objects";

/** For records to be copied from. They then have one shape, which is quick to fill, and even `__proto__` is only a key. */
export function blankRecord(fields: readonly { name: string }[]): PlainObject {
  return Object.fromEntries(fields.map(({ name }) => [name, null]));
}
