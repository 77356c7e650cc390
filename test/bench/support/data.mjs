// Generated files are kept in the temporary folder, under a name that changes with the code that makes them.
import { createHash } from "node:crypto";
import { createWriteStream, existsSync, mkdirSync, readFileSync, renameSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { purchases } from "./purchases.mjs";

const sources = ["data.mjs", "purchases.mjs"].map((file) => readFileSync(join(import.meta.dirname, file)));

/** The path of a file that `write(path)` makes the first time that it is asked for. */
export async function cached(name, write) {
  const version = createHash("sha256")
    .update([...sources, write].join())
    .digest("hex")
    .slice(0, 8);
  const folder = join(tmpdir(), "rowgate-bench-data");
  const path = join(folder, `${version}-${name}`);
  if (existsSync(path)) return path;
  mkdirSync(folder, { recursive: true });
  const unfinished = `${path}.${process.pid}`;
  await write(unfinished);
  renameSync(unfinished, path);
  return path;
}

function csvCell(value) {
  const text = String(value ?? "");
  return /[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Writes objects as "csv", with a header, or as "jsonl". */
export function writeRecords(path, format, records) {
  function* chunks() {
    let text = "";
    let needsHeader = format === "csv";
    for (const record of records) {
      if (needsHeader) text += `${Object.keys(record).join()}\n`;
      needsHeader = false;
      text += `${format === "csv" ? Object.values(record).map(csvCell).join() : JSON.stringify(record)}\n`;
      if (text.length < 1 << 16) continue;
      yield text;
      text = "";
    }
    yield text;
  }
  return pipeline(chunks, createWriteStream(path));
}

export function purchasesFile(format, count) {
  return cached(`purchases-${count}.${format}`, (path) => writeRecords(path, format, purchases(count)));
}
