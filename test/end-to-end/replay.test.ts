import { randomUUID } from "node:crypto";
import { json } from "express";
import { t } from "rowgate";
import { findMissingFiles } from "../../cli/operations/backfill";
import { dismissRejects, replay } from "../../cli/operations/replay";
import { sendFiles } from "../../cli/operations/send-files";
import { operatorOf } from "../support/operator";
import { project, pushBody, useStack } from "../support/stack";

const names = ["sales", "events", "killed", "snapshot", "refilled", "limited", "split", "late"];
const topics = ["events", "split"];

/** Each input has a table of its own, which takes these kinds. */
function configWith(kinds, { inputs = {}, tables = {} } = {}) {
  const entries = (make) => Object.fromEntries(names.map((name) => [name, make(name)]));
  const own = {
    snapshot: { writeDisposition: "WRITE_TRUNCATE", maxRejects: 5 },
    limited: { maxRejects: 0 },
    ...inputs,
  };
  return {
    schemas: { Sale: t.record({ id: t.int(), kind: t.enum(kinds), note: t.string().optional() }) },
    tables: { ...entries(() => ({ schema: "Sale" })), ...tables },
    inputs: entries((name) => ({
      ...(topics.includes(name) ? { topic: name } : { files: `${name}/**` }),
      table: name,
      ...own[name],
    })),
  };
}
const stack = useStack(configWith(["a"]), { inMemory: true });
const operator = operatorOf(stack);
const replayOf = async (input, options) => (await replay(operator.session, { input, ...options })).inputs[0];
const idsIn = async (table) => (await stack.query(`SELECT id FROM ${table} ORDER BY id`)).map(({ id }) => Number(id));
const openOf = (input) => stack.query(`SELECT * FROM rowgate_rejects_current WHERE input = '${input}' ORDER BY record`);
const historyLength = async () => (await stack.query("SELECT id FROM rowgate_rejects")).length;
const inputNamed = (name) => operator.session.pipeline.inputs.find((input) => input.name === name);
async function backfill(name, session = operator.session) {
  const { missing } = await findMissingFiles(session, inputNamed(name));
  return sendFiles(session, inputNamed(name), missing);
}

let intercept;
beforeAll(() =>
  stack.emulator.routes.use((request, response, next) => (intercept ? intercept(request, response, next) : next())),
);
beforeEach(() => operator.deploy(configWith(["a"])));

test("a file's rejects come back with their lineage, once, though the file is gone", async () => {
  const big = "é".repeat(1_100_000);
  const csv = `id;kind;note\n1;a;\n2;b;"two\nlines; quoted"\n3;c;\n4;b;${big}\n`;
  const file = await stack.upload("sales/a#1.csv", csv);
  await stack.storage.bucket(file.bucket).file(file.name, { generation: file.generation }).delete();
  await operator.deploy(configWith(["a", "b"]));

  const expected = { replayed: 2, rows_loaded: 2, still_rejected: 1 };
  expect(await replayOf("sales", { dryRun: true })).toMatchObject(expected);
  expect(await idsIn("sales")).toEqual([1]);

  const both = await Promise.all([replayOf("sales"), replayOf("sales")]);
  expect(both[0].replayed + both[1].replayed).toBe(2);
  const [first, ...rest] = await stack.query(
    "SELECT _source, _received_at, _record, SUBSTR(note, 1, 30) AS note, LENGTH(note) AS length FROM sales ORDER BY id",
  );
  expect(rest).toEqual([
    { ...first, _record: "2", note: "two\nlines; quoted", length: "17" },
    { ...first, _record: "4", note: big.slice(0, 30), length: "1100000" },
  ]);
  // The reason now lists both kinds.
  expect(await openOf("sales")).toMatchObject([
    { record: "3", line: "5", errors: [{ message: expect.stringMatching(/a.*, .*b/) }] },
  ]);

  const before = await historyLength();
  expect(await replayOf("sales")).toMatchObject({ replayed: 0, still_rejected: 1 });
  expect([await idsIn("sales"), await historyLength()]).toEqual([[1, 2, 4], before]);
});

test("a reject that a where now filters is closed, and one that is dismissed never loads", async () => {
  const filter = { input: "sales", source: "junk" };
  const early = pushBody({ version: 1, id: randomUUID(), action: "dismiss", filter, after: "" });
  await stack.upload("sales/junk.csv", "id,kind\n8,z\n");
  // An order from before the reject is delivered late, and leaves it open.
  expect(await stack.post("file-arrival", early, {}, `/projects/${project}/topics/rowgate-file-orders`)).toBe(204);
  expect(await dismissRejects(operator.session, inputNamed("sales"), { source: "junk" })).toMatchObject({
    dismissed: 1,
  });
  await operator.deploy(configWith(["a", "c", "z"], { inputs: { sales: { where: ({ kind }) => kind !== "c" } } }));
  expect(await replayOf("sales")).toMatchObject({ filtered: 1, rows_loaded: 0, still_rejected: 0 });
  expect(await openOf("sales")).toEqual([]);
});

test("a message's reject keeps its attributes, and adds no row if a redelivery has stored it", async () => {
  const push = (body) => stack.post("pubsub-message", body, {}, `/projects/${project}/topics/events`);
  const [twice, once] = [1, 2].map((id) =>
    pushBody({ id, kind: "b" }, { messageId: `m${id}`, attributes: { by: "till" } }),
  );
  await Promise.all([push(twice), push(once)]);
  const map = (record, { attributes }) => ({ ...record, note: attributes.by });
  await operator.deploy(configWith(["a", "b"], { inputs: { events: { map } } }));
  await push(twice);
  expect(await replayOf("events")).toMatchObject({ replayed: 2, rows_loaded: 1 });
  expect(await stack.query("SELECT id, note, _source FROM events ORDER BY id")).toEqual(
    [1, 2].map((id) => ({ id: `${id}`, note: "till", _source: `pubsub://${project}/events#m${id}` })),
  );
});

test("of a record's rows only the one that BigQuery refused is replayed, and it holds up no other reject", async () => {
  const map = (record) => [record, { ...record, id: record.id + 1, note: "too long" }];
  const config = (kinds) => configWith(kinds, { inputs: { split: { map: (r) => (r.kind === "a" ? map(r) : r) } } });
  await operator.deploy(config(["a"]));
  /** Gives the live table a limit that the config does not know of. */
  function limitNotes(maxLength) {
    const { resource } = stack.emulator.bigquery.catalog.table({
      projectId: project,
      datasetId: "shop",
      tableId: "split",
    });
    const fields = resource.schema.fields.map((field) => (field.name === "note" ? { ...field, maxLength } : field));
    resource.schema = { fields };
  }
  limitNotes("3");
  await stack.publish("split", '[{"id": 1, "kind": "a"}, {"id": 5, "kind": "b"}]');
  limitNotes(undefined);
  await operator.deploy(config(["a", "b"]));
  limitNotes("3");
  const report = await replayOf("split");
  limitNotes(undefined);
  expect(report).toMatchObject({ replayed: 1, still_rejected: 1, problems: [expect.stringContaining("refused")] });
  expect(await replayOf("split")).toMatchObject({ replayed: 1, problems: [] });
  expect(await idsIn("split")).toEqual([1, 2, 5]);
});

test("a row that is rejected alone in one replay gets in by a later one", async () => {
  const Dated = t.record({ id: t.int(), at: t.timestamp() });
  function config(kinds, expireAfterDays) {
    const map = ({ id }) =>
      [0, 50].map((days) => ({ id: id + days, at: new Date(Date.now() - days * 86_400_000).toISOString() }));
    const tables = { dated: { schema: "Dated", partition: { by: "at", expireAfterDays } } };
    const base = configWith(kinds, { tables, inputs: { events: { schema: "Sale", table: "dated", map } } });
    return { ...base, schemas: { ...base.schemas, Dated } };
  }
  await operator.deploy(config(["a"], 10));
  await stack.publish("events", '{"id": 1, "kind": "b"}');
  await operator.deploy(config(["a", "b"], 10));
  expect(await replayOf("events")).toMatchObject({ rows_loaded: 1, reasons: { "partition_expired in at": 1 } });
  await operator.deploy(config(["a", "b"], 100));
  expect(await replayOf("events")).toMatchObject({ rows_loaded: 1, still_rejected: 0 });
  expect(await idsIn("dated")).toEqual([1, 51]);
});

test.each([
  ["the load of its resolutions", /^rowgate_load_\w+_1_1$/],
  ["its outcome", /outcome\.json/],
])("a replay that dies at %s is finished by the next, with the row once", async (label, step) => {
  const id = label.length;
  await stack.upload(`killed/${id}.csv`, `id,kind\n${id},b\n`);
  await operator.deploy(configWith(["a", "b"]));
  let cuts = 0;
  intercept = (request, response, next) =>
    json({ type: () => request.path.endsWith("/jobs") })(request, response, () => {
      const name = request.body?.jobReference?.jobId ?? request.query.name ?? "";
      if (request.method !== "POST" || !step.test(name)) return next();
      cuts++;
      response.status(400).json({ error: { code: 400, message: "Cut", errors: [{ reason: "invalid" }] } });
    });
  await replayOf("killed").catch(() => undefined);
  await stack.emulator.idle();
  intercept = undefined;
  expect(cuts).toBeGreaterThan(0);
  stack.emulator.clock.advance(10_000);
  await replayOf("killed");
  await stack.emulator.idle();
  expect([await stack.query(`SELECT id FROM killed WHERE id = ${id}`), await openOf("killed")]).toEqual([
    [{ id: `${id}` }],
    [],
  ]);
});

test("a replay that outlasts one invocation goes on in the next", async () => {
  await stack.upload("sales/slow.csv", "id,kind\n11,b\n12,c\n13,b\n");
  const map = (record) => (stack.emulator.clock.advance(61_000), record);
  await operator.deploy(configWith(["a", "b"], { inputs: { sales: { map } } }));
  const turns = () => stack.logs.filter(({ event }) => event === "order_done").length;
  const before = turns();
  expect(await replayOf("sales")).toMatchObject({ replayed: 2, still_rejected: 1 });
  expect([turns() - before, await idsIn("sales WHERE id > 10")]).toEqual([3, [11, 13]]);
});

test("a reject joins its snapshot, unless a newer file has replaced that", async () => {
  await stack.upload("snapshot/monday.csv", "id,kind\n1,a\n2,b\n");
  await stack.upload("snapshot/tuesday.csv", "id,kind\n3,a\n4,b\n");
  await operator.deploy(configWith(["a", "b"]));
  expect(await replayOf("snapshot")).toMatchObject({ replayed: 1, superseded: 1 });
  expect(await idsIn("snapshot")).toEqual([3, 4]);
  await stack.upload("snapshot/wednesday.csv", "id,kind\n5,a\n");
  expect(await idsIn("snapshot")).toEqual([5]);
});

test("after a table is replaced, its old rejects are closed and a backfill gives each record one place", async () => {
  await stack.upload("refilled/a.csv", "id,kind\n1,a\n2,b\n3,c\n");
  await stack.bigquery.dataset("shop").table("refilled").delete();
  await operator.deploy(configWith(["a", "b"], { tables: { refilled: { schema: "Sale", epoch: 2 } } }));
  expect(await replayOf("refilled")).toMatchObject({ superseded: 2, rows_loaded: 0 });
  expect(await backfill("refilled")).toMatchObject([{ rows_loaded: 2, rows_rejected: 1 }]);
  expect([await idsIn("refilled"), await openOf("refilled")]).toMatchObject([[1, 2], [{ record: "3" }]]);
});

test("a reject for a table that its file has not reached waits for the backfill", async () => {
  await stack.upload("late/a.csv", "id,kind\n1,a\n2,b\n");
  await operator.deploy(
    configWith(["a", "b"], { tables: { moved: { schema: "Sale" } }, inputs: { late: { table: "moved" } } }),
  );
  expect(await replayOf("late")).toMatchObject({ rows_loaded: 0, reasons: { needs_backfill: 1 } });
  await backfill("late");
  expect(await replayOf("late")).toMatchObject({ rows_loaded: 0, replayed: 1 });
  expect(await idsIn("moved")).toEqual([1, 2]);
});

test("a failed file is tried again, unless a later upload or a deletion has dealt with it", async () => {
  for (const [id, name] of ["kept", "corrected", "deleted"].entries())
    await stack.upload(`limited/${name}.csv`, `id,kind\n${id},b\n`);
  await stack.upload("limited/corrected.csv", "id,kind\n1,a\n");
  await stack.storage.bucket(stack.pipeline.landingBucket).file("limited/deleted.csv").delete();
  for (const dryRun of [true, false])
    expect((await replayOf("limited", { dryRun })).files).toMatchObject([{ status: "failed" }]);

  await operator.deploy(configWith(["a", "b"]));
  for (const dryRun of [true, false])
    expect((await replayOf("limited", { dryRun })).files).toMatchObject([{ status: "loaded", rows_loaded: 1 }]);
  expect([(await replayOf("limited")).files, await idsIn("limited")]).toEqual([[], [0, 1]]);
});

test.each([
  ["in batches", { batch: "1h" }, "session"],
  ["with no view of the backlog", {}, "blindSession"],
])("backfill loads what was there before the input, %s, and is safe to repeat", async (label, loading, session) => {
  const name = `old${label.length}`;
  for (const id of [1, 2]) await stack.upload(`${name}/${id}.csv`, `id,kind\n${id},a\n`);
  await stack.upload(`${name}/_SUCCESS`, "");
  const config = configWith(["a"], { tables: { [name]: { schema: "Sale" } } });
  await operator.deploy({ ...config, inputs: { [name]: { files: `${name}/**`, table: name, ...loading } } });
  expect(await backfill(name, operator[session])).toMatchObject([{ status: "loaded" }, { status: "loaded" }]);
  expect(await findMissingFiles(operator.session, inputNamed(name))).toEqual({ matching: 2, missing: [] });
  expect(await idsIn(name)).toEqual([1, 2]);
});
