import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { RetryableError, t } from "rowgate";
import { publishFile } from "../../cli/operations/publish";
import { operatorOf } from "../support/operator";
import { scratchFolder } from "../support/scratch";
import { project, pushBody, useStack } from "../support/stack";

const Dated = t.record({ id: t.int(), at: t.timestamp(), detail: t.json().optional() });
const Plain = t.record({ id: t.int() });
let isBusy = true;
function lookUp(record) {
  if (isBusy) throw new RetryableError(`No answer for secret-${record.id}`);
  return record;
}
const configWith = (Growing) => ({
  schemas: { Dated, Plain, Growing },
  tables: {
    dated: { schema: "Dated", partition: { by: "at" } },
    recent: { schema: "Dated", partition: { by: "at", expireAfterDays: 30 } },
    arrivals: { schema: "Plain", partition: { by: "_PARTITIONTIME" } },
    growing: { schema: "Growing" },
    plain: { schema: "Plain" },
    bare: { schema: "Plain", lineage: false, partition: "none", key: ["id"] },
  },
  inputs: {
    dated: { topic: "dated", table: "dated" },
    recent: { topic: "recent", table: "recent" },
    arrivals: { topic: "arrivals", table: "arrivals" },
    growing: { topic: "growing", table: "growing" },
    lookups: { topic: "lookups", table: "plain", map: lookUp },
    regional: {
      topic: "regional",
      table: "plain",
      where: ({ id }, { attributes }) => id > 1 && attributes.region === "eu",
    },
    bare: { topic: "regional", table: "bare", unknownFields: "reject" },
  },
});
const stack = useStack(configWith(Plain), { inMemory: true });
const operator = operatorOf(stack);
const daysAgo = (days) => new Date(stack.emulator.clock.now() - days * 86_400_000).toISOString();
const push = (topic, body) => stack.post("pubsub-message", body, {}, `/projects/${project}/topics/${topic}`);

test("rows outside the streaming window get in by a load job, once, with their JSON intact", async () => {
  const records = [5000, 1, -500].map((days, id) => ({ id, at: daysAgo(days), detail: { text: "x" } }));
  const body = pushBody(records, { messageId: "old" });
  expect(await Promise.all([push("dated", body), push("dated", body)])).toEqual([204, 204]);
  expect(await push("dated", body)).toBe(204);
  expect(await stack.query("SELECT id, detail, _record FROM dated WHERE id != 1 ORDER BY id")).toEqual([
    { id: "0", detail: { text: "x" }, _record: "1" },
    { id: "2", detail: { text: "x" }, _record: "3" },
  ]);
  expect(await stack.query("SELECT id FROM dated_current")).toHaveLength(3);
});

test("so does a row that BigQuery finds out of bounds, should its window be narrower", async () => {
  const { limits } = stack.emulator;
  const usual = limits.streamingDaysBack;
  limits.streamingDaysBack = 10;
  await stack.publish("dated", JSON.stringify({ id: 9, at: daysAgo(20) }));
  limits.streamingDaysBack = usual;
  expect(await stack.query("SELECT id FROM dated WHERE id = 9")).toHaveLength(1);
});

test("a row whose partition has expired is a reject", async () => {
  await stack.publish("recent", JSON.stringify([40, 2].map((days) => ({ id: days, at: daysAgo(days) }))));
  expect(await stack.query("SELECT id FROM recent")).toEqual([{ id: "2" }]);
  expect(await stack.query("SELECT record, errors FROM rowgate_rejects_current WHERE input = 'recent'")).toMatchObject([
    { record: "1", errors: [{ path: "at", code: "partition_expired" }] },
  ]);
});

test("an ingestion-time table gets each row in the partition of its publish day, however late", async () => {
  const expected = [];
  for (const days of [3, 60]) {
    const body = pushBody({ id: days }, { messageId: `late${days}` });
    body.message.publishTime = daysAgo(days);
    expect(await push("arrivals", body)).toBe(204);
    expected.push({ id: String(days), day: body.message.publishTime.slice(0, 10) });
  }
  expect(await stack.query("SELECT id, DATE(_PARTITIONTIME) AS day FROM arrivals ORDER BY id")).toEqual(expected);
});

test("CREATE_IF_NEEDED restores a missing table as declared", async () => {
  const table = stack.bigquery.dataset("shop").table("dated");
  await table.delete();
  await stack.publish("dated", JSON.stringify({ id: 7, at: daysAgo(0) }));
  expect(await stack.query("SELECT id FROM dated")).toEqual([{ id: "7" }]);
  expect((await table.getMetadata())[0].timePartitioning).toMatchObject({ type: "DAY", field: "at" });
});

test("a RetryableError has the message come again, and its text stays out of the log", async () => {
  await stack.publish("lookups", '{"id": 100}');
  expect(stack.emulator.pushBacklog().retrying).toBe(1);
  isBusy = false;
  await operator.outlastRetries();
  expect(await stack.query("SELECT id FROM plain")).toEqual([{ id: "100" }]);
  expect(JSON.stringify(stack.logs)).not.toContain("secret");
  expect(await operator.staged("retried/")).toEqual([]);
});

test("a schema mismatch just after a deploy is retried, and is no reject", async () => {
  stack.emulator.limits.schemaLagSeconds = 120;
  await operator.deploy(configWith(t.record({ id: t.int(), note: t.string().optional() })));
  await stack.publish("growing", '{"id": 1, "note": "new"}');
  expect(stack.logs.at(-1).message).toMatch(/shop\.growing differs from the config at note/);
  await operator.outlastRetries();
  expect(await stack.query("SELECT note FROM growing")).toEqual([{ note: "new" }]);
  expect(await stack.query("SELECT id FROM rowgate_rejects WHERE input = 'growing'")).toEqual([]);
});

test("publish finishes for filtered and untraceable messages, even with no view of the backlog", async () => {
  const path = join(scratchFolder(), "events.jsonl");
  writeFileSync(path, '{"id":1}\n{"id":2}\n[]\n{"id":"x"}\n');
  const file = { name: "events.jsonl", path, size: 30 };
  const published = await publishFile(operator.blindSession, "regional", file, { attributes: { region: "eu" } });
  expect(published).toMatchObject({ rowsLoaded: 3, rowsRejected: 2, recordsFiltered: 1 });
  expect(stack.logs).toContainEqual(expect.objectContaining({ event: "message_filtered", records_filtered: 1 }));
  const [{ context }] = await stack.query("SELECT context FROM rowgate_rejects WHERE input = 'regional'");
  expect(context.attributes).toEqual({ region: "eu" });
});

test("a message is not acknowledged while its reject cannot be stored", async () => {
  await stack.bigquery.dataset("shop").table("rowgate_rejects").delete();
  expect(await push("growing", pushBody({ id: "x" }))).toBe(500);
});
