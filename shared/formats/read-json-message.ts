import { isUtf8 } from "node:buffer";
import { jsonRecord } from "./text/json-lines";
import type { RecordBatch } from "./types";

/** The records of a message: a JSON object, or an array of them. */
export function readJsonMessage(data: Buffer): RecordBatch {
  if (!isUtf8(data)) {
    const problem = { path: "", code: "invalid_encoding", message: "The message is not UTF-8 text. Publish JSON." };
    const record = { number: 1, line: null, raw: data.toString("base64"), value: undefined, problem };
    return { reading: { format: "json", rawEncoding: "base64" }, records: [record] };
  }
  const whole = jsonRecord(new TextDecoder().decode(data), 1, null);
  if (!Array.isArray(whole.value)) return { reading: { format: "json" }, records: [whole] };
  const texts = elementTexts(whole.raw);
  const records = whole.value.map((value: unknown, index) => ({
    number: index + 1,
    line: null,
    raw: texts[index] ?? "",
    value,
  }));
  return { reading: { format: "json" }, records };
}

/** The text of each element of a valid JSON array, as it was written. */
function elementTexts(array: string): string[] {
  const texts: string[] = [];
  let depth = 0;
  let start = array.indexOf("[") + 1;
  for (const { 0: token, index } of array.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},]/g)) {
    if (token === "[" || token === "{") depth++;
    else if (token === "]" || token === "}") depth--;
    if (depth === 0 || (depth === 1 && token === ",")) {
      texts.push(array.slice(start, index).trim());
      start = index + 1;
    }
  }
  return texts;
}
