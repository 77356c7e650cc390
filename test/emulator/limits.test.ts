import { defaultLimits, googleLimits } from "../../emulator/limits";
import { project, useEmulator } from "../support/emulator";

const opened = useEmulator();
const day = 86_400_000;
let dataset, bucket;
beforeAll(async () => {
  [dataset] = await opened.bigquery.createDataset("d");
  [bucket] = await opened.storage.createBucket("sources");
});
afterEach(() => Object.assign(opened.emulator.limits, defaultLimits));

const limit = (limits) => Object.assign(opened.emulator.limits, limits);
const advance = (milliseconds) => opened.emulator.clock.advance(milliseconds);
const dateIn = (days) => new Date(opened.emulator.clock.now() + days * day).toISOString().slice(0, 10);
const query = async (sql) => (await opened.bigquery.query(sql))[0];
const count = async (table) => (await dataset.table(table).getRows())[0].length;
const byDay = (more = {}) => ({ schema: "on:DATE", timePartitioning: { type: "DAY", field: "on", ...more } });

let sources = 0;
async function load(tableId, rows) {
  const file = bucket.file(`${++sources}.json`);
  await file.save(rows.map((row) => JSON.stringify(row)).join("\n"), { resumable: false });
  const [job] = await dataset.table(tableId).createLoadJob(file);
  await opened.emulator.bigquery.jobs.finishAll();
  return (await job.getMetadata())[0].status.errorResult?.reason ?? "done";
}

test("a table's daily load jobs count failures, outlast the table, and come back with time", async () => {
  limit({ loadJobsPerTablePerDay: 2 });
  const [table] = await dataset.createTable("daily", { schema: "n:INTEGER" });
  expect([await load("daily", [{ n: 1 }]), await load("daily", [{ n: "x" }])]).toEqual(["done", "invalid"]);
  await table.delete();
  await dataset.createTable("daily", { schema: "n:INTEGER" });
  expect(await load("daily", [{ n: 1 }])).toBe("quotaExceeded");
  advance(day);
  expect(await load("daily", [{ n: 1 }])).toBe("done");

  limit({ loadJobsPerProjectPerDay: 1 });
  await expect(load("daily", [{ n: 1 }])).rejects.toMatchObject({ code: 403, errors: [{ reason: "quotaExceeded" }] });
});

test("a partitioned table is held to its partitions in place of its jobs", async () => {
  limit({
    loadJobsPerTablePerDay: 1,
    columnPartitionModificationsPerDay: 5,
    partitionsPerJob: 2,
    partitionsPerTable: 3,
  });
  await dataset.createTable("parts", byDay());
  const loadDays = (...days) =>
    load(
      "parts",
      days.map((each) => ({ on: `2020-01-0${each}` })),
    );
  expect([await loadDays(1, 2, 3), await loadDays(1, 2, 2)]).toEqual(["resourcesExceeded", "done"]);
  expect([await loadDays(3, 4), await loadDays(2, 3)]).toEqual(["quotaExceeded", "done"]);
  expect([await loadDays(1, 2), await loadDays(1)]).toEqual(["quotaExceeded", "done"]);
  expect(await count("parts")).toBe(6);
});

test("short-term rates hold only where they are asked for", async () => {
  await dataset.createTable("busy", { schema: "n:INTEGER" });
  const save = () => bucket.file("busy").save("x", { resumable: false });
  await Promise.all([save(), save()]);

  limit({ tableUpdatesPer10Seconds: 1, objectWritesPerSecond: googleLimits.objectWritesPerSecond });
  const loads = await Promise.all([load("busy", [{ n: 1 }]), load("busy", [{ n: 2 }])]);
  expect(loads.sort()).toEqual(["done", "rateLimitExceeded"]);
  const { storage } = opened.emulator;
  const write = () => storage.commit({ bucket: "sources", name: "busy" }, storage.newBlob());
  write();
  expect(write).toThrow(expect.objectContaining({ status: 429, reason: "rateLimitExceeded" }));
  advance(10_000);
  await save();
  expect(await load("busy", [{ n: 3 }])).toBe("done");
});

test("streaming refuses a row outside its window of dates, and a load takes it", async () => {
  const [table] = await dataset.createTable("window", byDay());
  const rows = [-3660, -3640, 0, 360, 370].map((days) => ({ on: dateIn(days) }));
  const { errors } = await table.insert(rows, { skipInvalidRows: true, partialRetries: 0 }).catch((error) => error);
  const outside = [{ reason: "invalid", message: expect.stringContaining("outside the allowed bounds") }];
  expect(errors).toMatchObject([rows[0], rows[4]].map((row) => ({ row, errors: outside })));
  expect(await load("window", [rows[0], rows[4]])).toBe("done");
  expect(await count("window")).toBe(5);

  await dataset.createTable("arrivals", { schema: "n:INTEGER", timePartitioning: { type: "DAY" } });
  const stream = (days) => dataset.table(`arrivals$${dateIn(days).replaceAll("-", "")}`).insert({ n: 1 });
  await stream(-29);
  for (const days of [-33, 18]) await expect(stream(days)).rejects.toMatchObject({ code: 400, errors: outside });
});

test("requests that are too big are refused whole", async () => {
  const [table] = await dataset.createTable("sizes", { schema: "s:STRING" });
  limit({ insertAllBytes: 500, insertAllRows: 2, loadedRowBytes: 100, queryCharacters: 20 });
  await expect(table.insert({ s: "x".repeat(500) })).rejects.toThrow("payload size exceeds");
  await expect(table.insert([{}, {}, {}])).rejects.toThrow("too many rows");
  expect(await load("sizes", [{ s: "a" }, { s: "é".repeat(50) }])).toBe("invalid");
  await expect(query("SELECT 1 AS a_rather_long_name")).rejects.toThrow("query is too large");
  expect(await count("sizes")).toBe(0);
});

test("rows of an expired partition vanish without a word, and so does an expired table", async () => {
  const [table] = await dataset.createTable("expiring", byDay({ expirationMs: String(5 * day) }));
  expect(await load("expiring", [{ on: dateIn(-7) }, { on: dateIn(-3) }, { on: null }])).toBe("done");
  await table.insert([{ on: dateIn(-7) }, { on: dateIn(0) }]);
  expect(await count("expiring")).toBe(3);
  const expirationTime = String(opened.emulator.clock.now() + day);
  const [scratch] = await dataset.createTable("scratch", { schema: "n:INTEGER", expirationTime });
  advance(3 * day);
  expect([await count("expiring"), await scratch.exists()]).toEqual([2, [false]]);
});

test("insertAll sees a new column late, where that is asked for", async () => {
  limit({ schemaLagSeconds: 120 });
  const [table] = await dataset.createTable("lagging", { schema: "a:STRING" });
  await table.setMetadata({ schema: "a:STRING,b:STRING" });
  await table.insert({ a: "x" });
  await expect(table.insert({ b: "x" }, { partialRetries: 0 })).rejects.toMatchObject({
    errors: [{ errors: [{ reason: "invalid", message: "no such field: b." }] }],
  });
  advance(120_000);
  await table.insert({ b: "x" });
  expect(await count("lagging")).toBe(2);
});

test("a message is gone after its subscription's retention", async () => {
  const [topic] = await opened.pubsub.createTopic("brief");
  await topic.createSubscription("brief", { messageRetentionDuration: 3600 });
  await topic.publishMessage({ data: Buffer.from("old") });
  advance(3000_000);
  await topic.publishMessage({ data: Buffer.from("new") });
  advance(1000_000);
  const leases = opened.emulator.broker.subscription(`projects/${project}/subscriptions/brief`).lease(10);
  expect(leases.map(({ message }) => atob(message.data))).toEqual(["new"]);
});
