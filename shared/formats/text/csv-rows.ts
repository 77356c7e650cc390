import { maxColumns } from "../limits";
import { finder, lineEndFinder } from "./splitter";

export interface Dialect {
  delimiter: string;
  quote?: string | false;
  escape?: string;
  trim?: boolean;
}

export interface ScannedRow {
  /** An empty cell is null, unless it was quoted. */
  cells: (string | null)[];
  /** Where its line end, or the text's end, is. */
  end: number;
  quotedCells: number;
  fault?: "unclosed_quote" | "stray_quote" | "too_many_cells";
}

/** Splits rows out of one text. Line ends are LF, CRLF or CR, in any mixture. */
export class RowScanner {
  readonly lineEnd: (from: number) => number;
  private readonly nextDelimiter: (from: number) => number;
  private readonly nextQuote: (from: number) => number;
  private readonly nextEscape: (from: number) => number;
  private readonly quote: string | false;

  constructor(
    private readonly text: string,
    private readonly dialect: Dialect,
  ) {
    const { delimiter, quote = '"', escape } = dialect;
    const never = (): number => text.length;
    this.quote = quote;
    this.lineEnd = lineEndFinder(text);
    this.nextDelimiter = finder(text, delimiter);
    this.nextQuote = quote === false ? never : finder(text, quote);
    this.nextEscape = escape === undefined || escape === quote ? never : finder(text, escape);
  }

  /** A row that has run over a line end is given up once it has more than `maxCells`. */
  rowAt(start: number, maxCells = maxColumns): ScannedRow {
    const { text, dialect } = this;
    const firstEnd = this.lineEnd(start);
    const row: ScannedRow = { cells: [], end: start, quotedCells: 0 };
    for (let at = start; ; at = row.end + 1) {
      if (dialect.trim) at = this.afterSpaces(at);
      row.cells.push(text[at] === this.quote ? this.quotedCell(at + 1, row) : this.plainCell(at, row));
      if (row.fault || text[row.end] !== dialect.delimiter) return row;
      if (row.cells.length >= (row.end > firstEnd ? maxCells : maxColumns)) return { ...row, fault: "too_many_cells" };
    }
  }

  private afterSpaces(from: number): number {
    let at = from;
    while ((this.text[at] === " " || this.text[at] === "\t") && this.text[at] !== this.dialect.delimiter) at++;
    return at;
  }

  /** A quote that does not start a cell is plain text, as in 5" pipe. */
  private plainCell(start: number, row: ScannedRow): string | null {
    let cell = "";
    for (let at = start; ;) {
      row.end = Math.min(this.nextDelimiter(at), this.lineEnd(at));
      const escape = this.nextEscape(at);
      cell += this.text.slice(at, Math.min(escape, row.end));
      if (escape >= row.end) return (this.dialect.trim ? cell.trimEnd() : cell) || null;
      cell += this.escaped(escape);
      at = escape + 2;
    }
  }

  private quotedCell(start: number, row: ScannedRow): string {
    const { text } = this;
    let cell = "";
    let at = start;
    for (;;) {
      const stop = Math.min(this.nextQuote(at), this.nextEscape(at));
      if (stop >= text.length) {
        row.end = text.length;
        row.fault = "unclosed_quote";
        return "";
      }
      cell += text.slice(at, stop);
      at = stop + 1;
      if (text[stop] === this.quote && text[at] !== this.quote) break;
      cell += text[stop] === this.quote ? this.quote : this.escaped(stop);
      at++;
    }
    row.quotedCells++;
    row.end = this.afterSpaces(at);
    const next = text[row.end];
    if (next !== undefined && next !== this.dialect.delimiter && next !== "\n" && next !== "\r")
      row.fault = "stray_quote";
    return cell;
  }

  /** Before a character that needs no escape, as in \N or C:\temp, the escape character is itself text. */
  private escaped(at: number): string {
    const { delimiter, escape } = this.dialect;
    const next = this.text[at + 1];
    const isSpecial = next !== undefined && [delimiter, escape, this.quote, "\n", "\r"].includes(next);
    return isSpecial ? next : this.text.slice(at, at + 2);
  }
}
