import { isPlainObject } from "../../support/objects";
import { TypedRecord } from "../typed/record";
import type { SourceRecord } from "../types";

/** A reject for a row in which a formula has no result. Its raw form says so, or a replay would load a null. */
export function withoutResult({ number, line, value }: SourceRecord, cell: string): SourceRecord {
  const { raw } = new TypedRecord(number, { uncalculated: cell, cells: value });
  const message = `The formula in ${cell} was saved with no result. Open the workbook in a spreadsheet program, and save it.`;
  return { number, line, raw, value: undefined, problem: { path: "", code: "uncalculated_formula", message } };
}

export function rereadRow(record: SourceRecord): SourceRecord {
  const { number, line, value } = record;
  if (!isPlainObject(value)) return record;
  return withoutResult(new TypedRecord(number, value.cells, line), String(value.uncalculated));
}
