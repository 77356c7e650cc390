import { t } from "rowgate";
import { project, pushBody, useStack } from "../support/stack";

const Event = t.record({ id: t.int64(), note: t.string().optional() });
const stack = useStack({
  schemas: { Event },
  tables: {
    events: { schema: "Event" },
    narrow: { schema: "Event" },
    bare: { schema: "Event", lineage: false, partition: "none", key: ["id"] },
  },
  inputs: {
    events: { topic: "events", table: "events" },
    narrow: { topic: "narrow", table: "narrow", createDisposition: "CREATE_NEVER" },
    bare: { topic: "bare", table: "bare", unknownFields: "reject" },
  },
});
const push = (topic, body) => stack.post("pubsub-message", body, {}, `/projects/${project}/topics/${topic}`);
const rejectsOf = (id) =>
  stack.query(`SELECT record, raw, errors FROM rowgate_rejects_current WHERE ENDS_WITH(source, '#${id}')`);

test("an object and an array give rows, and a bad element is rejected alone, as it was written", async () => {
  const single = await stack.publish("events", '{"id": 1, "note": "{{projectId}}"}');
  const several = await stack.publish("events", '[{"id": 2}, { "id": 2.50, "note": "a,]" }, {"id": 3}]');
  expect(await stack.query("SELECT id, note, _source, _record FROM events ORDER BY id")).toEqual([
    { id: "1", note: "{{projectId}}", _source: `pubsub://${project}/events#${single}`, _record: "1" },
    { id: "2", note: null, _source: `pubsub://${project}/events#${several}`, _record: "1" },
    { id: "3", note: null, _source: `pubsub://${project}/events#${several}`, _record: "3" },
  ]);
  expect(await rejectsOf(several)).toMatchObject([{ record: "2", raw: '{ "id": 2.50, "note": "a,]" }' }]);
});

test("what is not JSON is recorded and acknowledged", async () => {
  expect(await rejectsOf(await stack.publish("events", "{oops"))).toMatchObject([
    { raw: "{oops", errors: [{ code: "invalid_json" }] },
  ]);
  expect(await rejectsOf(await stack.publish("events", [0xff, 0x00, 0x80]))).toMatchObject([{ raw: "/wCA" }]);
  expect(stack.emulator.pushBacklog()).toEqual({ active: 0, retrying: 0 });
});

test("the views show a redelivered message once", async () => {
  const body = pushBody([{ id: 10 }, {}], { messageId: "again" });
  for (const topic of ["events", "events", "bare", "bare"]) expect(await push(topic, body)).toBe(204);
  expect(await stack.query("SELECT id FROM events WHERE id = 10")).toHaveLength(2);
  expect(await stack.query("SELECT id FROM events_current WHERE id = 10")).toHaveLength(1);
  expect(await stack.query("SELECT * FROM bare_current")).toEqual([{ id: "10", note: null }]);
  expect(await rejectsOf("again")).toHaveLength(2);
});

test("a missing table is retried, and a row that BigQuery refuses does not hold up its neighbours", async () => {
  const dataset = stack.bigquery.dataset("shop");
  const [{ schema }] = await dataset.table("narrow").getMetadata();
  await dataset.table("narrow").delete();
  const id = await stack.publish("narrow", '[{"id":1,"note":"ok"},{"id":2,"note":"far too long"},{"id":3}]');
  expect(stack.emulator.pushBacklog().retrying).toBe(1);
  expect(stack.logs.at(-1).message).toMatch(/is missing\. Run `cdktf deploy`.*shop\.narrow/);

  const fields = schema.fields.map((field) => (field.name === "note" ? { ...field, maxLength: "3" } : field));
  await dataset.createTable("narrow", { schema: { fields } });
  stack.emulator.clock.advance(10_000);
  await stack.emulator.idle();
  expect(await stack.query("SELECT id FROM narrow ORDER BY id")).toEqual([{ id: "1" }, { id: "3" }]);
  expect(await rejectsOf(id)).toMatchObject([{ record: "2", errors: [{ path: "note", code: "refused_by_bigquery" }] }]);
  expect(JSON.stringify(stack.logs)).not.toContain("far too long");
});

test("a transient error is retried within the request, and messages in flight share requests", async () => {
  let requests = 0;
  stack.emulator.routes.use((request, response, next) => {
    if (!request.path.endsWith("/events/insertAll") || ++requests > 1) return next();
    response
      .status(403)
      .json({ error: { code: 403, message: "Slow down", errors: [{ reason: "rateLimitExceeded" }] } });
  });
  const bodies = Array.from({ length: 50 }, (_, index) => pushBody({ id: 100 + index }, { messageId: `m${index}` }));
  expect(new Set(await Promise.all(bodies.map((body) => push("events", body))))).toEqual(new Set([204]));
  expect(await stack.query("SELECT id FROM events WHERE id >= 100")).toHaveLength(50);
  expect(requests).toBeLessThan(25);
});

test("a reject too big for its row is kept whole in the staging bucket", async () => {
  const payload = JSON.stringify({ note: "é".repeat(1_100_000) });
  const id = await stack.publish("events", payload);
  const [{ raw, raw_uri }] = await stack.query(
    `SELECT raw, raw_uri FROM rowgate_rejects WHERE ENDS_WITH(source, '#${id}')`,
  );
  const [, bucket, name] = /^gs:\/\/([^/]+)\/(.+)$/.exec(raw_uri);
  expect(raw.length).toBeLessThan(payload.length);
  expect(String((await stack.storage.bucket(bucket).file(name).download())[0]) === payload).toBe(true);
});

test("a request that is no event of a known topic is not acknowledged", async () => {
  expect(await push("evnts", pushBody({ id: 1 }))).toBe(400);
  expect(stack.logs.at(-1).message).toContain('Did you mean "events"?');
  expect(await stack.post("pubsub-message", { hello: 1 })).toBe(400);
});
