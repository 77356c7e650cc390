import { zip } from "../shared/formats/binary-support";
import { jsonLines, rowgate, startDev } from "../support/cli";
import { googleClients } from "../support/clients";
import { scratchFolder } from "../support/scratch";

const fields = [
  { name: "id", type: "INT64", mode: "REQUIRED" },
  { name: "note", type: "STRING" },
];
const files = { "row.json": fields, "good.csv": "id,note\n1,a\n2,b\n", "bad.csv": "id,note\n3,c\nx,d\n" };

test("load --table needs no config: it infers a schema, creates the table and keeps the rejects", async () => {
  const folder = scratchFolder(files);
  const args = ["load", "good.csv", "bad.csv", "good.csv", "--table", "acme-ingest:scratch.notes", "--json"];
  const { status, stdout, stderr } = await rowgate(folder, args);
  expect(jsonLines(stdout)).toMatchObject([
    { file: "good.csv", status: "loaded", rows_loaded: 2 },
    { file: "bad.csv", status: "loaded", rows_loaded: 1, rows_rejected: 1 },
    { file: "good.csv", status: "skipped", rows_loaded: 0 },
  ]);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/bad.csv \[line 3\] id: [^]*scratch.notes_rejects/)]);
});

describe("beside a config", () => {
  const config = {
    project: "acme-ingest",
    dataset: "shop",
    schemas: { Row: "./row.json" },
    tables: { things: { schema: "Row" } },
    inputs: { small: { files: "in/**", table: "things", batch: "1h" }, events: { topic: "events", table: "things" } },
  };
  const folder = scratchFolder({
    ...files,
    "indented.json": '{\n  "id": 8\n}\n',
    "day.zip": zip({ "till #1 100%.csv": files["bad.csv"] }),
    "one.csv": "id,note\n7,g\n",
    "rowgate.config.json": config,
  });
  let dev, clients;
  beforeAll(async () => {
    dev = await startDev(folder);
    clients = googleClients(dev, dev.project);
  });
  afterAll(async () => {
    await clients.close();
    await dev.stop();
  });
  const rowsOf = async (table) => (await clients.bigquery.dataset("shop").table(table).getRows())[0];

  test("a batched input comes to an outcome at once", async () => {
    expect(await rowgate(folder, ["load", "good.csv", "--input", "small"])).toMatchObject({
      status: 0,
      stdout: "good.csv: loaded 2 rows\n",
    });
  });

  test("a reject names its member as the archive spells it", async () => {
    const { stderr } = await rowgate(folder, ["load", "day.zip", "--input", "small"]);
    expect(stderr).toContain("day.zip:3 in till #1 100%.csv: id:");
  });

  test("a file whose rows a truncation removed loads again, and only once", async () => {
    const load = async (...args) =>
      jsonLines((await rowgate(folder, ["load", ...args, "--table", "refilled", "--json"])).stdout);
    await load("good.csv");
    await load("one.csv", "--write-disposition", "WRITE_TRUNCATE");
    expect(await load("good.csv", "good.csv")).toMatchObject([{ status: "loaded" }, { status: "skipped" }]);
    expect((await rowsOf("refilled")).map(({ id }) => id).sort()).toEqual([1, 2, 7]);
  });

  test("a partition cannot be chosen where the time of the load decides it", async () => {
    expect(await rowgate(folder, ["load", "good.csv", "--table", "fresh$20260101"])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("PARTITION BY"),
    });
  });

  test("a JSON document that is published line by line gets the advice to send it whole", async () => {
    const args = ["publish", "events", "indented.json"];
    expect(await rowgate(folder, args)).toMatchObject({ status: 1, stderr: expect.stringContaining("Add --whole") });
    expect(await rowgate(folder, [...args, "--whole"])).toMatchObject({
      status: 0,
      stdout: "Published 1 message to events: loaded 1 row, rejected 0\n",
    });
  });

  test.each(["acme-ingest.shop.things", "things_current"])(
    "%s, which the config manages, is refused",
    async (table) => {
      expect(await rowgate(folder, ["load", "good.csv", "--table", table])).toMatchObject({
        status: 2,
        stderr: expect.stringContaining("Use --input small"),
      });
    },
  );

  test("an object replaces the rows of a table that has no lineage, and its reject is stored", async () => {
    await clients.bigquery.dataset("shop").createTable("plain", { schema: { fields } });
    await clients.bigquery.dataset("shop").table("plain").insert({ id: 9 });
    await clients.storage.bucket(dev.bucket).file("other/a b.csv").save(files["bad.csv"], { resumable: false });
    const flags = ["--table", "plain", "--write-disposition", "WRITE_TRUNCATE", "--max-rejects", "50%"];
    expect((await rowgate(folder, ["load", `gs://${dev.bucket}/other/a b.csv`, ...flags])).status).toBe(1);
    expect(await rowsOf("plain")).toEqual([{ id: 3, note: "c" }]);
    expect(await rowsOf("plain_rejects")).toMatchObject([
      { raw: "x,d", line: 3, source: expect.stringContaining("a b.csv#") },
    ]);
  });
});
