import { t } from "rowgate";
import { expectFilesOnce, expectLedger, expectRejects, expectRows } from "../invariants";
import { asCsv, bad, good, someRecords, Thing, uploadSome } from "../records";

export const filesConfig = (input = {}, tables = { things: { schema: "Thing" } }) => ({
  schemas: { Thing },
  tables,
  inputs: { things: { files: "in/*", table: "things", ...input } },
});

export async function appendedFiles(schedule) {
  await schedule.deploy(filesConfig());
  schedule.startFaults();
  const files = await uploadSome(schedule, schedule.between(1, 2));
  await schedule.calm();
  await expectFilesOnce(schedule, files);
}

/** The same bytes again are a copy, and other bytes under the name are a new file. */
export async function overwrittenFile(schedule) {
  await schedule.deploy(filesConfig());
  schedule.startFaults();
  const isCopy = schedule.below(2) === 0;
  const [first] = await uploadSome(schedule, 1);
  const records = isCopy ? first.records : someRecords(schedule, "new");
  const files = [first, { records, source: await schedule.upload(first.name, asCsv(records)) }];
  await schedule.calm();
  // Either upload may be the one that loads.
  if (isCopy) await markSkipped(schedule, files);
  expect(files.filter(({ status }) => status === "skipped")).toHaveLength(isCopy ? 1 : 0);
  await expectFilesOnce(schedule, files);
}

async function markSkipped(schedule, files) {
  const skipped = await schedule.rows("SELECT source FROM rowgate_loads WHERE status = 'skipped'");
  for (const file of files) if (skipped.includes(file.source)) file.status = "skipped";
}

/** The newest file stays, and an older one is either loaded before it or skipped. */
export async function truncatingFiles(schedule) {
  await schedule.deploy(filesConfig({ writeDisposition: "WRITE_TRUNCATE", maxRejects: 10 }));
  schedule.startFaults();
  const files = await uploadSome(schedule, schedule.between(2, 3));
  await schedule.calm();
  await markSkipped(schedule, files.slice(0, -1));
  await expectRows(schedule, "things", files.slice(-1));
  await expectRejects(
    schedule,
    "rowgate_rejects",
    files.filter(({ status }) => status !== "skipped"),
  );
  await expectLedger(schedule, files);
}

export async function routedFile(schedule) {
  const routes = [
    { table: "evens", where: ({ n }) => n % 2n === 0n },
    { table: "odds", otherwise: true },
  ];
  const tables = { evens: { schema: "Thing" }, odds: { schema: "Thing" } };
  await schedule.deploy(filesConfig({ table: undefined, schema: "Thing", routes }, tables));
  schedule.startFaults();
  const files = await uploadSome(schedule, 1);
  await schedule.calm();
  for (const [remainder, table] of Object.keys(tables).entries())
    await expectRows(schedule, table, files, (records) => good(records).filter(({ n }) => n % 2 === remainder));
  await expectRejects(schedule, "rowgate_rejects", files);
  await expectLedger(schedule, files);
}

/** With one reject too many a file loads nothing, however many attempts there are. */
export async function limitedRejects(schedule) {
  await schedule.deploy(filesConfig({ maxRejects: 1 }));
  schedule.startFaults();
  const files = await uploadSome(schedule, 1);
  await schedule.calm();
  for (const file of files) if (bad(file.records).length > 1) file.status = "failed";
  await expectFilesOnce(schedule, files);
}

async function sweepLast(schedule) {
  await schedule.calm();
  schedule.fire("file-arrival");
  await schedule.settle();
}

/** Sweeps overlap each other and the arrivals. */
export async function batchedFiles(schedule) {
  await schedule.deploy(filesConfig({ batch: "5m" }));
  schedule.startFaults();
  const files = await uploadSome(schedule, schedule.between(2, 3), () => {
    if (schedule.below(2) === 0) schedule.fire("file-arrival");
  });
  schedule.fire("file-arrival");
  await sweepLast(schedule);
  await expectFilesOnce(schedule, files);
}

/** A record in each thousand takes most of an invocation's time. Most are filtered out, to keep the tables small. */
export async function checkpointedFile(schedule) {
  const records = Array.from({ length: schedule.between(1100, 2300) }, (_, index) => {
    const isBad = index % 499 === 7;
    return {
      id: `r${index}`,
      n: isBad ? "many" : index,
      number: index + 1,
      isBad,
      isFiltered: !isBad && index % 250 > 0,
    };
  });
  function where({ n }) {
    if (n % 1000n === 500n) schedule.emulator.clock.advance(40_000);
    return n % 250n === 0n;
  }
  await schedule.deploy({ ...filesConfig({ where }), functions: { "file-arrival": { timeoutSeconds: 60 } } });
  schedule.startFaults();
  const files = [{ records, source: await schedule.upload("in/big.csv", asCsv(records)) }];
  await schedule.calm();
  await expectFilesOnce(schedule, files);
  // An instance that is killed as it writes the checkpoint never logs it.
  const traces = [...schedule.world.host.logs, ...schedule.faults.map(({ detail }) => detail)];
  expect(traces.join("\n")).toMatch(/goes on in the next invocation|\.checkpoint-1\.json/);
}

/** A deploy lands between two attempts, or in the midst of one. */
export async function changedConfig(schedule) {
  const Wider = t.record({ id: t.string(), n: t.int64(), note: t.string().optional() });
  const plain = filesConfig();
  const changes = [
    [plain, { ...plain, schemas: { Thing: Wider } }],
    [plain, { ...plain, inputs: { renamed: plain.inputs.things } }],
    [plain, filesConfig({ batch: "5m" })],
    [filesConfig({ batch: "5m" }), plain],
    [plain, filesConfig({ reload: "always" })],
  ];
  const [before, after] = changes[schedule.below(changes.length)];
  await schedule.deploy(before);
  schedule.startFaults();
  const files = await uploadSome(schedule, 1);
  await schedule.deploy(after);
  await sweepLast(schedule);
  await expectFilesOnce(schedule, files);
}

/** A file whose input turns to another table is whole in the old one, the new one or both, and never in neither. */
export async function changedDestination(schedule) {
  const tables = { things: { schema: "Thing" }, others: { schema: "Thing" } };
  await schedule.deploy(filesConfig({}, tables));
  schedule.startFaults();
  const files = await uploadSome(schedule, 1);
  await schedule.deploy(filesConfig({ table: "others" }, tables));
  await schedule.calm();
  const isInOld = (await schedule.rows("SELECT 1 FROM things")).length > 0;
  const isInNew = !isInOld || (await schedule.rows("SELECT 1 FROM others")).length > 0;
  if (isInOld) await expectRows(schedule, "things", files);
  if (isInNew) await expectRows(schedule, "others", files);
  await expectRejects(schedule, "rowgate_rejects_current", files);
}
