// node zod-check.mjs FILE: rows to standard output, rejects to standard error.
import { createReadStream } from "node:fs";
import { checkCsv, checkJsonLines } from "./zod-rows.mjs";

const [file] = process.argv.slice(2);
const check = file.endsWith(".csv") ? checkCsv : checkJsonLines;
await check(createReadStream(file), process.stdout, (record, issues) => {
  process.stderr.write(`${JSON.stringify({ record, issues })}\n`);
  process.exitCode = 1;
});
