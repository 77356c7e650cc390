import { messageOf } from "../../support/objects";
import { parseExactJson } from "../exact-json";
import type { RecordBatch, SourceRecord } from "../types";

export function jsonRecord(raw: string, number: number, line: number | null): SourceRecord {
  try {
    return { number, line, raw, value: parseExactJson(raw) };
  } catch (error) {
    const message = `This is not valid JSON (${messageOf(error)}). Mend it at its source.`;
    return { number, line, raw, value: undefined, problem: { path: "", code: "invalid_json", message } };
  }
}

export async function* readJsonLines(text: AsyncIterable<string>): AsyncGenerator<RecordBatch> {
  let line = 0;
  let number = 0;
  let unfinished = "";

  function batchOf(lines: string[]): RecordBatch {
    const records: SourceRecord[] = [];
    for (const each of lines) {
      line++;
      if (each.trim() !== "") records.push(jsonRecord(each.endsWith("\r") ? each.slice(0, -1) : each, ++number, line));
    }
    return { reading: { format: "jsonl" }, records };
  }

  for await (const chunk of text) {
    const lines = chunk.split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? "";
    yield batchOf(lines);
  }
  yield batchOf([unfinished]);
}
