import { Readable } from "node:stream";
import type { RecordType } from "../schema/types";
import type { ReadOptions } from "./options";
import { readMessage } from "./read-message";
import { readCsv } from "./text/csv";
import { jsonRecord } from "./text/json-lines";
import type { Reading, RecordBatch, SourceRecord } from "./types";

/** What the rejects table keeps of a record. */
export interface StoredRecord extends Pick<SourceRecord, "raw" | "number" | "line"> {
  reading: Reading;
}

/** Reads a reject again. A message that could not be parsed at all may now give several records, numbered from 1. */
export async function rereadRecord(
  stored: StoredRecord,
  options: ReadOptions,
  schema: RecordType,
): Promise<RecordBatch> {
  const { raw, reading, number, line } = stored;
  if (reading.rawEncoding) return readMessage({ data: Buffer.from(raw, "base64") }, options, schema);
  if (!reading.columns) return { reading, records: [jsonRecord(raw, number, line)] };
  const delimiter = reading.delimiter ?? ",";
  const header = reading.columns.map((name) => `"${name.replaceAll('"', '""')}"`).join(delimiter);
  const records: SourceRecord[] = [];
  for await (const batch of readCsv(Readable.from([`${header}\n${raw}`]), delimiter)) records.push(...batch.records);
  return { reading, records: records.map((record) => ({ ...record, number, line })) };
}
