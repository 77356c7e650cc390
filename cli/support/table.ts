import Table from "cli-table3";
import type { PlainObject } from "../../shared/support/objects";
import { harmless } from "./output";

export function printTable(columns: string[], rows: PlainObject[]): void {
  const table = new Table({ head: columns.map(harmless), style: { head: [], border: [], compact: true } });
  for (const row of rows) table.push(columns.map((column) => cellText(row[column])));
  process.stdout.write(`${table.toString()}\n`);
}

function cellText(value: unknown): string {
  return value == null ? "NULL" : harmless(typeof value === "string" ? value : JSON.stringify(value));
}
