import { t } from "rowgate";
import { EmulatorClock } from "../../emulator/support/clock";
import { fileFlow } from "../support/file-flow";
import { useStack } from "../support/stack";

const Item = t.record({ id: t.int64(), day: t.date().optional(), at: t.timestamp().optional() });
const plain = { schema: "Item" };
const by = (partition) => ({ ...plain, partition });
const truncate = { writeDisposition: "WRITE_TRUNCATE" };
const options = {
  whole: truncate,
  ordered: truncate,
  lenient: { ...truncate, maxRejects: 1 },
  daily: { ...truncate, files: "daily/{year}/{month}/{day}/*", writePartition: "{year}{month}{day}" },
  first: { writeDisposition: "WRITE_EMPTY" },
  never: { createDisposition: "CREATE_NEVER" },
  share: { maxRejects: "25%" },
  dated: { files: "dated/{day}.csv", writePartition: "{day}" },
  ranges: { ...truncate, files: "ranges/{start}.csv", writePartition: "{start}" },
};
const tables = {
  ...Object.fromEntries(Object.keys(options).map((name) => [name, plain])),
  daily: by({ by: "day" }),
  dated: by({ by: "_PARTITIONTIME", expireAfterDays: 30 }),
  ranges: by({ by: "id", range: { start: 0, end: 100, interval: 10 } }),
  ingested: by({ by: "_PARTITIONTIME" }),
  hourly: by({ by: "at", unit: "hour" }),
  monthly: by({ by: "day", unit: "month" }),
  yearly: by({ by: "at", unit: "year" }),
  expiring: by({ by: "day", expireAfterDays: 2 }),
  restored: { ...by({ by: "day" }), cluster: ["id"], description: "As declared" },
};
const inputs = Object.keys(tables).map((name) => [name, { files: `${name}/**`, table: name, ...options[name] }]);
const routed = {
  files: "routed/**",
  schema: "Item",
  where: ({ id }) => id < 10n,
  routes: [
    { table: "odd", where: ({ id }) => id % 2n === 1n },
    { table: "even", otherwise: true },
  ],
};
const stack = useStack(
  {
    schemas: { Item },
    tables: { ...tables, odd: plain, even: plain },
    inputs: { ...Object.fromEntries(inputs), routed },
  },
  { inMemory: true, clock: new EmulatorClock(Date.parse("2025-03-10T22:00:00Z")) },
);
const flow = fileFlow(stack);
const partitions = async (table) =>
  (
    await stack.query(
      `SELECT partition_id FROM shop.INFORMATION_SCHEMA.PARTITIONS WHERE table_name = '${table}' ORDER BY 1`,
    )
  ).map(({ partition_id }) => partition_id);
const layoutOf = async (table) => {
  const [{ schema, timePartitioning, clustering, description }] = await stack.bigquery
    .dataset("shop")
    .table(table)
    .getMetadata();
  return { schema, timePartitioning, clustering, description };
};

describe("WRITE_TRUNCATE", () => {
  test("replaces the rows at each upload, even with earlier content, and keeps the schema", async () => {
    const before = await layoutOf("whole");
    for (const content of ["id\n1\n2\n", "id\n3\n", "id\n1\n2\n"]) await stack.upload("whole/a.csv", content);
    expect(await flow.ids("whole")).toEqual([1, 2]);
    expect(await flow.statuses("whole/a")).toEqual(["loaded", "loaded", "loaded"]);
    expect(await layoutOf("whole")).toEqual(before);
  });

  test("does nothing for a file with a reject or with no bytes, and empties the table for a header alone", async () => {
    await stack.upload("whole/start.csv", "id\n5\n");
    await stack.upload("whole/bad.csv", "id\n6\nx\n");
    await stack.upload("whole/none.csv", "");
    expect(await flow.ids("whole")).toEqual([5]);
    expect(await flow.rejects("whole")).toEqual([]);
    const reason = expect.stringMatching(/1 of 2 records was rejected.*nothing was replaced.*\[line 3\] id: /);
    expect(await flow.ledger("whole/bad")).toMatchObject([{ status: "failed", rows_withheld: 2, reason }]);
    await stack.upload("whole/header.csv", "id,day\n");
    expect(await flow.ids("whole")).toEqual([]);
  });

  test("takes as many rejects as maxRejects allows", async () => {
    await stack.upload("lenient/a.csv", "id\n6\nx\n");
    expect(await flow.ids("lenient")).toEqual([6]);
    expect(await flow.rejects("lenient")).toMatchObject([{ record: "2" }]);
  });

  test("never lets an older file replace a newer, whether its event is late, retried or simultaneous", async () => {
    const objects = [];
    for (const id of [1, 2, 3, 4, 5]) {
      stack.emulator.clock.advance(1000);
      objects.push(await flow.uploadQuietly(`ordered/${9 - id}.csv`, `id\n${id}\n`));
    }
    expect(await flow.whileDenied("ordered", () => flow.deliver(objects[1]))).toBe(500);
    for (const index of [2, 0, 1]) expect(await flow.deliver(objects[index])).toBe(204);
    expect(await flow.ids("ordered")).toEqual([3]);
    expect(await flow.ledger("ordered/8")).toMatchObject([{ status: "skipped", rows_withheld: 1 }]);
    await Promise.all([4, 3, 4, 3].map((index) => flow.deliver(objects[index])));
    expect(await flow.ids("ordered")).toEqual([5]);
    expect(flow.stored("staged/")).toEqual([]);
  });

  test("replaces only the partition that the path names", async () => {
    await stack.upload("daily/2025/1/5/a.csv", "id,day\n1,2025-01-05\n");
    await stack.upload("daily/2025/01/06/a.csv", "id,day\n2,2025-01-06\n");
    await stack.upload("daily/2025/01/05/b.csv", "id,day\n3,2025-01-05\n");
    await stack.upload("daily/2025/01/06/stray.csv", "id,day\n4,2025-01-06\n5,2025-01-07\n");
    await stack.upload("daily/2025/02/30/odd.csv", "id,day\n6,2025-03-02\n");
    expect(await flow.ids("daily")).toEqual([2, 3]);
    expect((await flow.ledger("stray"))[0].reason).toContain("belongs in the partition 20250107");
    expect((await flow.ledger("odd.csv"))[0].reason).toContain('"20250230", which is no partition');
  });

  test("replaces one integer range", async () => {
    for (const [start, id] of [
      [0, 5],
      [10, 15],
      [0, 9],
    ])
      await stack.upload(`ranges/${start}.csv`, `id\n${id}\n`);
    expect(await flow.ids("ranges")).toEqual([9, 15]);
    expect(await partitions("ranges")).toEqual(["0", "10"]);
  });
});

test("WRITE_EMPTY loads only into an empty table", async () => {
  await stack.upload("first/a.csv", "id\n1\n");
  await stack.upload("first/b.csv", "id\n2\nx\n");
  expect(await flow.ids("first")).toEqual([1]);
  expect(await flow.rejects("first")).toEqual([]);
  expect(await flow.ledger("first/b")).toMatchObject([
    { status: "failed", reason: expect.stringContaining("has rows") },
  ]);
});

test("CREATE_IF_NEEDED restores a missing table as declared", async () => {
  const declared = await layoutOf("restored");
  await stack.bigquery.dataset("shop").table("restored").delete();
  await stack.upload("restored/a.csv", "id\n1\n");
  expect(await flow.ids("restored")).toEqual([1]);
  expect(await layoutOf("restored")).toEqual(declared);
});

test("CREATE_NEVER has the event come again until the table is there", async () => {
  const { schema } = await layoutOf("never");
  await stack.bigquery.dataset("shop").table("never").delete();
  const object = await flow.uploadQuietly("never/a.csv", "id\n1\n");
  for (let attempt = 1; attempt <= 9; attempt++) expect(await flow.deliver(object)).toBe(500);
  await stack.bigquery.dataset("shop").createTable("never", { schema });
  expect(await flow.deliver(object)).toBe(204);
  expect(await flow.ids("never")).toEqual([1]);
  expect((await flow.ledger("never/"))[0].job_ids).toEqual([expect.stringMatching(/_0_10$/)]);
});

test("maxRejects as a share fails a file that is over it, and loads one that is at it", async () => {
  await stack.upload("share/at.csv", "id\n1\n2\n3\nx\n");
  await stack.upload("share/over.csv", "id\n4\n5\nx\n");
  expect(await flow.ids("share")).toEqual([1, 2, 3]);
  expect(await flow.rejects("share")).toHaveLength(1);
  expect(await flow.statuses("share/")).toEqual(["loaded", "failed"]);
});

test("routes fill several tables, and the ledger counts what was filtered", async () => {
  await stack.upload("routed/a.csv", "id\n1\n2\n3\n10\nx\n");
  expect([await flow.ids("odd"), await flow.ids("even")]).toEqual([[1, 3], [2]]);
  expect(await flow.ledger("routed/")).toMatchObject([
    {
      records_read: 5,
      rows_loaded: 3,
      rows_rejected: 1,
      records_filtered: 1,
      destinations: ["test-project.shop.even@1", "test-project.shop.odd@1"],
    },
  ]);
});

test.each([
  ["hourly", ["2024123123", "__NULL__"]],
  ["monthly", ["202501", "__NULL__"]],
  ["yearly", ["2024", "__NULL__"]],
])("a %s table is partitioned in UTC", async (table, expected) => {
  await stack.upload(`${table}/a.csv`, "id,day,at\n1,2025-01-31,2025-01-01T01:30:00+02:00\n2,,\n");
  expect(await partitions(table)).toEqual(expected);
});

test("a row whose partition has expired is a reject", async () => {
  await stack.upload("expiring/a.csv", "id,day\n1,2025-03-07\n2,2025-03-08\n3,\n");
  await stack.upload("dated/2025-01-01.csv", "id\n1\n");
  await stack.upload("dated/2025-03-01.csv", "id\n2\n");
  expect(await flow.ids("expiring")).toEqual([2, 3]);
  expect(await partitions("dated")).toEqual(["20250301"]);
  for (const input of ["expiring", "dated"])
    expect(await flow.rejects(input)).toMatchObject([{ record: "1", code: "partition_expired" }]);
});

test("ingestion time is the file's creation in UTC, even where the load comes on the next day", async () => {
  const object = await flow.uploadQuietly("ingested/a.csv", "id\n1\n");
  stack.emulator.clock.advance(3 * 3_600_000);
  await flow.deliver(object);
  expect(await partitions("ingested")).toEqual(["20250310"]);
});
