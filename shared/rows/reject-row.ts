import type { Reading } from "../formats/types";
import { t, type Infer } from "../schema/builder";
import type { JsonValue } from "../schema/types";
import { digest } from "../support/digest";
import type { Origin } from "./lineage";
import type { Rejection } from "./mapper";

const formatVersion = 1;

export const RejectRow = t.record({
  id: t.string().describe("The same on every retry"),
  input: t.string(),
  source: t.string().describe("The file or message"),
  record: t.int().describe("The number of the record there, from 1"),
  part: t.int().optional().describe("Which mapped row was refused; null for the whole record"),
  line: t.int().optional().describe("The line on which the record starts"),
  received_at: t.timestamp(),
  raw: t.string().describe("The record as it came, shortened if raw_uri is set"),
  raw_uri: t.string().optional().describe("Where a record too big for this row is kept whole"),
  errors: t.array(t.record({ path: t.string(), code: t.string(), message: t.string() })),
  context: t.json().optional().describe("What is needed to read the raw record again"),
  resolution: t.string().optional().describe("Set on the row that closes a reject"),
  recorded_at: t.timestamp(),
  format_version: t.int(),
});
export type RejectRow = Infer<typeof RejectRow>;

export interface RejectSetting {
  input: string;
  origin: Origin;
  reading: Reading;
  recordedAt: string;
}

export function rejectRow({ record, part, problems }: Rejection, setting: RejectSetting): RejectRow {
  const { input, origin, reading } = setting;
  const { file, captures, attributes } = origin;
  return {
    id: digest(input, origin.source, record.number, part),
    input,
    source: origin.source,
    record: record.number,
    part,
    line: record.line,
    received_at: origin.receivedAt,
    raw: record.raw.toWellFormed(),
    // A message can quote half of a surrogate pair, and BigQuery would refuse the reject for it.
    errors: problems.map(({ path, code, message }) => ({
      path: path.toWellFormed(),
      code,
      message: message.toWellFormed(),
    })),
    context: { reading, file, captures, attributes } as unknown as NonNullable<JsonValue>,
    recorded_at: setting.recordedAt,
    format_version: formatVersion,
  };
}
