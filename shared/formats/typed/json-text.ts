import { parseExactJson } from "../exact-json";

/** The value of a column that is marked as JSON. Text that is not JSON is kept as it is. */
export function jsonOrText(text: string | Uint8Array): unknown {
  try {
    return typeof text === "string" ? parseExactJson(text) : text;
  } catch {
    return text;
  }
}
