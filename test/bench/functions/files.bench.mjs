// The whole file function: download, check, stage, load.
import { createReadStream, readFileSync } from "node:fs";
import { join } from "node:path";
import { assertRowsAgree, rowsIn } from "../support/agree.mjs";
import { purchasesFile } from "../support/data.mjs";
import { inTurn } from "../support/measure.mjs";
import { purchaseFields } from "../support/purchases.mjs";
import { measureWork, pushOf, withFunction } from "./support/function-process.mjs";
import { withProject } from "./support/project.mjs";
import { countStagedRows, saveObjects, takeLoadJobs } from "./support/stand-ins.mjs";

const measureLoad = (starting, object) =>
  withFunction(starting, (running) => measureWork(running, () => running.post("/", pushOf(object))));

async function againstPeer({ runs, folder, scaled, project }) {
  const count = scaled(1_000_000);
  const file = await purchasesFile("csv", count);
  let loadedTo;
  takeLoadJobs(project, (objects) => saveObjects(project, objects, loadedTo));
  async function contend(name, start) {
    loadedTo = join(folder, name);
    const object = await project.upload("purchases/all.csv", createReadStream(file));
    return measureLoad(start(), object);
  }
  const { rowgate, zod } = await inTurn(runs, {
    rowgate: () => contend("rowgate", () => project.startBundle("file-arrival")),
    zod: () => contend("zod", () => project.startPeer("file.mjs")),
  });
  const outputs = ["rowgate", "zod"].map((name) => [name, rowsIn(join(folder, name))]);
  await assertRowsAgree(purchaseFields, count, Object.fromEntries(outputs));
  return [
    {
      work: `File function, ${count.toLocaleString("en")} rows, CSV`,
      unit: "CPU s",
      rowgate: { value: rowgate.cpuSeconds, peakMb: rowgate.peakMb },
      peer: { name: "papaparse and zod", value: zod.cpuSeconds, peakMb: zod.peakMb },
      result: { value: zod.cpuSeconds / rowgate.cpuSeconds, unit: "x less CPU", must: 1.5, aim: 2.5 },
    },
  ];
}

/** One run of each size. The larger file is the smaller one's records ten times over. */
async function atTwoSizes({ scaled, project }) {
  const count = scaled(1_050_000);
  const csv = readFileSync(await purchasesFile("csv", count));
  const records = csv.subarray(csv.indexOf("\n") + 1);
  const staged = countStagedRows(project);
  let loaded;
  takeLoadJobs(project, (objects) => (loaded = objects.reduce((sum, [, name]) => sum + staged.get(name), 0)));
  async function load(times) {
    const object = await project.upload(`purchases/${times}.csv`, [csv, ...Array(times - 1).fill(records)]);
    const used = await measureLoad(project.startBundle("file-arrival"), object);
    if (loaded !== count * times) throw new Error(`${loaded} rows were loaded of ${count * times}.`);
    return { ...used, size: `${Math.round(object.size / 1e6).toLocaleString("en")} MB` };
  }
  const [small, large] = [await load(1), await load(10)];
  return [
    ...[small, large].map(({ size, cpuSeconds, peakMb }) => ({
      work: `File function's memory, ${size} of CSV`,
      unit: "CPU s",
      rowgate: { value: cpuSeconds, peakMb },
      result: { value: peakMb, unit: "MB", atMost: true, must: 256, aim: 160 },
    })),
    {
      work: `File function's time, ${large.size} of CSV`,
      unit: "s",
      rowgate: { value: large.seconds },
      peer: { name: small.size, value: small.seconds },
      result: { value: large.seconds / small.seconds, unit: "x as long", atMost: true, must: 11 },
    },
  ];
}

export default [
  { name: "file-function", run: withProject(againstPeer) },
  { name: "file-memory", run: withProject(atTwoSizes) },
];
