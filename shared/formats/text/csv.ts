import { UnreadableFile, type Problem, type Reading, type RecordBatch, type SourceRecord } from "../types";

/** An empty cell is null, unless it was quoted. */
type Cell = string | null;

interface Row {
  cells: Cell[];
  /** Where its line end, or the text's end, is. */
  end: number;
  unclosed: boolean;
}

export function detectDelimiter(text: string): string {
  const header = /[^\r\n]+/.exec(text.replace(/"[^"]*"/g, ""))?.[0] ?? "";
  const columnsWith = (delimiter: string): number => header.split(delimiter).length;
  return [",", ";", "\t", "|"].reduce((best, each) => (columnsWith(each) > columnsWith(best) ? each : best));
}

export async function* readCsv(text: AsyncIterable<string>, delimiter: string): AsyncGenerator<RecordBatch> {
  const reading: Reading = { format: "csv", delimiter };
  let pending = "";
  let line = 1;
  let number = 0;

  function takeRows(isLast: boolean): RecordBatch {
    const records: SourceRecord[] = [];
    let start = 0;
    while (start < pending.length) {
      const row = splitRow(pending, start, delimiter);
      // The next chunk may hold more of this row, or the LF of its CRLF.
      if (!isLast && row.end >= pending.length - 1) break;
      const raw = pending.slice(start, row.end);
      if (raw !== "" && !reading.columns) reading.columns = headerOf(row);
      else if (raw !== "")
        records.push({ number: ++number, line, raw, value: row.cells, problem: problemOf(row, reading) });
      line += 1 + (raw.match(/\r\n?|\n/g)?.length ?? 0);
      start = row.end + (pending.startsWith("\r\n", row.end) ? 2 : 1);
    }
    pending = pending.slice(start);
    return { reading, records };
  }

  for await (const chunk of text) {
    pending += chunk;
    yield takeRows(false);
  }
  yield takeRows(true);
}

function splitRow(text: string, start: number, delimiter: string): Row {
  const cells: Cell[] = [];
  for (let at = start; ; at++) {
    let quoted: Cell = null;
    if (text[at] === '"') {
      let close = text.indexOf('"', at + 1);
      while (close !== -1 && text[close + 1] === '"') close = text.indexOf('"', close + 2);
      if (close === -1) return { cells, end: text.length, unclosed: true };
      quoted = text.slice(at + 1, close).replaceAll('""', '"');
      at = close + 1;
    }
    const from = at;
    while (at < text.length && text[at] !== delimiter && text[at] !== "\n" && text[at] !== "\r") at++;
    cells.push(at === from ? quoted : (quoted ?? "") + text.slice(from, at));
    if (text[at] !== delimiter) return { cells, end: at, unclosed: false };
  }
}

function headerOf(row: Row): string[] {
  if (row.unclosed) throw new UnreadableFile("The header has a quote that is never closed. Close or remove it.");
  const columns = row.cells.map((cell, index) => cell?.trim() || `column_${index + 1}`);
  const twin = columns.findIndex((name, index) => columns.indexOf(name) !== index);
  if (twin !== -1) throw new UnreadableFile(`Column ${twin + 1} of the header repeats an earlier name. Rename one.`);
  return columns;
}

function problemOf({ cells, unclosed }: Row, { columns = [] }: Reading): Problem | undefined {
  if (unclosed) return { path: "", code: "unclosed_quote", message: "A quote is never closed. Close or remove it." };
  if (cells.length === columns.length) return undefined;
  const fix = cells.length > columns.length ? "Quote any value that holds the delimiter." : "Add the missing cells.";
  const message = `The row has ${cells.length} cells and the header has ${columns.length}. ${fix}`;
  return { path: "", code: "wrong_cell_count", message };
}
