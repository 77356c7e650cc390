import { isPlainObject } from "../support/objects";

/** A JSON number that a double cannot hold, as it was written. */
export class ExactNumber {
  constructor(readonly text: string) {}

  toJSON(): string {
    return this.text;
  }
}

// A double holds any 15 digits, so only a longer number or a far exponent can change.
const mayLoseDigits = /\d[\d.]{15}|\d[eE][+-]?\d\d/;
const stringOrNumber = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** JSON.parse, except that no number is rounded. */
export function parseExactJson(text: string): unknown {
  const rounded: unknown = JSON.parse(text);
  if (!mayLoseDigits.test(text)) return rounded;
  const quoted = text.replace(stringOrNumber, (token) =>
    token[0] === '"' || survivesDouble(token) ? token : `"${token}"`,
  );
  return quoted.length === text.length ? rounded : restore(rounded, JSON.parse(quoted));
}

function survivesDouble(token: string): boolean {
  if (!mayLoseDigits.test(token)) return true;
  const double = Number(token);
  if (Number.isInteger(double) && !Number.isSafeInteger(double)) return false;
  return Number.isFinite(double) && significantDigits(String(double)) === significantDigits(token);
}

function significantDigits(number: string): string {
  const digits = number.replace(/[eE].*|[-.]/g, "");
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  return digits.slice(0, end).replace(/^0+/, "");
}

/** Walks both parses together: a number in one that is a string in the other was too exact for a double. */
function restore(rounded: unknown, quoted: unknown): unknown {
  if (typeof rounded === "number" && typeof quoted === "string") return new ExactNumber(quoted);
  if (Array.isArray(rounded)) return rounded.map((item, index) => restore(item, (quoted as unknown[])[index]));
  if (!isPlainObject(rounded) || !isPlainObject(quoted)) return rounded;
  return Object.fromEntries(Object.entries(rounded).map(([key, item]) => [key, restore(item, quoted[key])]));
}
