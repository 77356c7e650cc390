// Runs each benchmark that a `*.bench.mjs` file under this folder exports, and prints one table.
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { Command, InvalidArgumentError } from "commander";
import { describeMachine, formatTable, missesMark } from "./support/report.mjs";

process.env.METADATA_SERVER_DETECTION = "none";

async function findBenchmarks() {
  const files = readdirSync(import.meta.dirname, { recursive: true }).filter((file) => file.endsWith(".bench.mjs"));
  const modules = await Promise.all(files.sort().map((file) => import(pathToFileURL(join(import.meta.dirname, file)))));
  return modules.flatMap((each) => each.default);
}

function positive(text) {
  if (Number(text) > 0) return Number(text);
  throw new InvalidArgumentError("Give a number above 0.");
}

const benchmarks = await findBenchmarks();
const names = benchmarks.map(({ name }) => name);
const program = new Command("npm run bench --")
  .argument("[names...]", `which to run (default: all): ${names.join(", ")}`)
  .option("--scale <factor>", "multiplies the number of rows and messages", positive, 1)
  .option("--runs <count>", "how often each contender runs", (text) => Math.ceil(positive(text)), 3)
  .parse();
const { scale, runs } = program.opts();
const unknown = program.args.find((name) => !names.includes(name));
if (unknown) program.error(`There is no benchmark "${unknown}". There are: ${names.join(", ")}.`, { exitCode: 2 });

const figures = [];
for (const { name, run } of benchmarks) {
  if (program.args.length > 0 && !program.args.includes(name)) continue;
  const folder = mkdtempSync(join(tmpdir(), "rowgate-bench-run-"));
  const start = Date.now();
  try {
    figures.push(...(await run({ runs, folder, scaled: (count) => Math.max(1, Math.round(count * scale)) })));
    console.error(`${name}: took ${Math.round((Date.now() - start) / 1000)} s`);
  } catch (error) {
    console.error(`${name}: failed:`, error);
    process.exitCode = 1;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

console.log(`\n${formatTable(figures)}\n\n${describeMachine()}; --runs ${runs}, --scale ${scale}.`);
// The marks are set for the full size. On less data, start-up weighs more.
if (scale >= 1 && figures.some(missesMark)) process.exitCode = 1;
