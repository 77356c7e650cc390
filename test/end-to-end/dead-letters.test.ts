import { t } from "rowgate";
import { replay } from "../../cli/operations/replay";
import { readStatus } from "../../cli/operations/status";
import { operatorOf } from "../support/operator";
import { project, useStack } from "../support/stack";

const Item = t.record({ id: t.int() });
const stack = useStack(
  {
    schemas: { Item },
    tables: { first: { schema: "Item" }, second: { schema: "Item" }, filed: { schema: "Item" } },
    inputs: {
      first: { topic: "items", table: "first" },
      second: { topic: "items", table: "second" },
      filed: { files: "*.jsonl", table: "filed" },
    },
  },
  { inMemory: true },
);
const operator = operatorOf(stack);
const feed = async (name) => (await readStatus(operator.session)).feeds.find((each) => each.name === name);
const rowsOf = (table) =>
  stack.query(`SELECT id, _source, _record, _received_at FROM ${table} ORDER BY _source, _record`);

let denied;
beforeAll(() =>
  stack.emulator.routes.use((request, response, next) => {
    if (!denied?.test(request.path)) return next();
    const error = { code: 403, message: `Access Denied: ${request.path}`, errors: [{ reason: "accessDenied" }] };
    response.status(403).json({ error });
  }),
);

test("a message that was stored in part is archived, and drained under its first id", async () => {
  denied = /second\/insertAll/;
  const topic = stack.pubsub.topic("items");
  // Twins, which Pub/Sub's dead letters cannot tell apart.
  const data = Buffer.from('[{"id": 1}, {"id": "x"}]');
  const ids = await Promise.all([1, 2].map(() => topic.publishMessage({ data, attributes: { region: "eu" } })));
  await operator.outlastRetries();
  expect(stack.logs).toContainEqual(
    expect.objectContaining({ event: "retry", message: expect.stringMatching(/lacks a permission.*cdktf deploy/) }),
  );
  expect(stack.logs.filter(({ event }) => event === "dead_letter")).toHaveLength(2);
  expect(await feed("second")).toMatchObject({
    dead_letters: 2,
    attention: [expect.stringContaining("replay"), expect.anything()],
  });

  denied = undefined;
  const firstBefore = await rowsOf("first");
  const dry = await replay(operator.session, { input: "second", dryRun: true });
  expect(dry.inputs).toMatchObject([{ dead_letters: 2, rows_loaded: 2 }]);
  expect(await rowsOf("second")).toEqual([]);

  await Promise.all([1, 2].map(() => replay(operator.session, { input: "second" })));
  const current = await rowsOf("first_current");
  expect(current.map(({ _source }) => _source)).toEqual(ids.map((id) => `pubsub://${project}/items#${id}`));
  expect(await rowsOf("second")).toEqual(current);
  expect([(await feed("first")).dead_letters, (await feed("second")).dead_letters]).toEqual([2, 0]);

  expect((await replay(operator.session)).inputs[0]).toMatchObject({ dead_letters: 2, rows_loaded: 0 });
  expect(await rowsOf("first")).toEqual(firstBefore);
  expect(await stack.query("SELECT id FROM rowgate_rejects_current")).toHaveLength(4);
  expect([...(await operator.staged("dead-letters/")), ...(await operator.staged("drained/"))]).toEqual([]);
});

test("a dead letter that never reached the function keeps its publish time, and loads once", async () => {
  const attributes = {
    CloudPubSubDeadLetterSourceSubscription: "rowgate-topic-items",
    CloudPubSubDeadLetterSourceTopicPublishTime: "2024-02-03T04:05:06.789+00:00",
  };
  const id = await stack.publish("rowgate-dead-letters", '{"id": 50}', attributes);
  await replay(operator.session);
  await replay(operator.session);
  expect(await stack.query("SELECT _source, _received_at FROM first WHERE id = 50")).toEqual([
    { _source: `pubsub://${project}/items#${id}`, _received_at: "2024-02-03T04:05:06.789000Z" },
  ]);
});

test("a file's event is archived while all of BigQuery is out of reach, and replay loads the file", async () => {
  denied = /^\/bigquery/;
  await stack.upload("a.jsonl", '{"id": 1}\n');
  await operator.outlastRetries();
  denied = undefined;
  expect(await feed("filed")).toMatchObject({ dead_letters: 1 });
  const { inputs, is_clean } = await replay(operator.session, { input: "filed" });
  expect([is_clean, inputs[0].files]).toMatchObject([true, [{ status: "loaded", rows_loaded: 1 }]]);
  expect(await feed("filed")).toMatchObject({ dead_letters: 0, attention: [] });
});

test("malformed control events are set aside and acknowledged", async () => {
  for (const topic of ["rowgate-files", "rowgate-file-orders", "rowgate-message-orders"])
    await stack.publish(topic, '{"version": 99}');
  expect(stack.emulator.pushBacklog()).toEqual({ active: 0, retrying: 0 });
  expect(await readStatus(operator.session)).toMatchObject({ dead_letters: 0, bad_events: { length: 3 } });
});

test("a dead letter of no known subscription is kept, and status says where", async () => {
  await stack.publish("rowgate-dead-letters", "anything");
  await replay(operator.session, { input: "filed" });
  expect((await readStatus(operator.session)).attention).toEqual([expect.stringContaining("dead-letters/unknown/")]);
});
