import { defineConfig, RetryableError, t } from "rowgate";
import { startPipeline } from "rowgate/testing";

const Order = t.record({
  id: t.int64(),
  status: t.enum(["open", "paid", "test"]),
  items: t.array(t.record({ sku: t.string(), price: t.numeric() })),
});
const Line = t.record({ order_id: t.int64(), sku: t.string().maxLength(4), day: t.date() });
const Click = t.record({ x: t.int(), labels: t.map(t.string()) });
const View = t.record({ page: t.string() });
const lookUp = jest.fn(async (page) => page.toUpperCase());

const config = defineConfig({
  project: "test-project",
  dataset: "shop",
  schemas: { Order, Head: Order.omit("items"), Line, Click, View },
  tables: {
    orders: { schema: "Head" },
    lines: { schema: "Line", partition: { by: "day" } },
    clicks: { schema: "Click" },
    views: { schema: "View" },
  },
  inputs: {
    orders: {
      files: "orders/{day}/*",
      schema: "Order",
      where: { status: { not: "test" } },
      routes: [
        { table: "orders", select: ["*", "!items"] },
        {
          table: "lines",
          map: ({ id, items }, { captures }) => items.map(({ sku }) => ({ order_id: id, sku, day: captures.day })),
        },
      ],
    },
    events: {
      topic: "events",
      routes: [
        { table: "clicks", where: { "$attributes.kind": "click" } },
        { table: "views", where: { "$attributes.kind": "view" } },
      ],
    },
    pages: { files: "pages/*", table: "views", map: async ({ page }) => ({ page: await lookUp(page) }) },
  },
  joins: {
    sold: {
      schedule: "30 * * * *",
      left: "orders",
      right: "lines",
      using: { id: "order_id" },
      select: ["lhs.status", "rhs.sku"],
      table: "sold",
    },
  },
});

let pipeline;
beforeAll(async () => (pipeline = await startPipeline(config, { now: new Date("2025-05-23T08:00:00Z") })));
afterAll(() => pipeline?.close());

const order = (id, status, ...skus) => JSON.stringify({ id, status, items: skus.map((sku) => ({ sku, price: 1 })) });

test("one file fills two tables, and the ledger accounts for each record", async () => {
  const file = [order(1, "paid", "a", "b"), order(2, "test", "c"), order(3, "open", "d", "too long")].join("\n");
  expect(await pipeline.upload("orders/2025-05-22/a.jsonl", file)).toMatchObject([
    { status: "loaded", records_read: 3, records_filtered: 1, rows_loaded: 3, rows_rejected: 1 },
  ]);
  expect(await pipeline.rows("orders")).toStrictEqual([{ id: "1", status: "paid" }]);
  expect(await pipeline.rows("lines", { lineage: true })).toMatchObject([
    { order_id: "1", sku: "a", day: "2025-05-22", _record: "1", _part: "2" },
    { order_id: "1", sku: "b", day: "2025-05-22", _record: "1", _part: "3" },
  ]);
  expect(await pipeline.rejects()).toMatchObject([
    { record: 3, part: null, errors: [{ path: "sku", code: "too_long" }] },
  ]);
});

test("moving the clock runs each scheduled join, and a join can be run at once", async () => {
  await pipeline.advanceClock({ minutes: 20 });
  expect(await pipeline.rows("sold")).toEqual([]);
  await pipeline.advanceClock({ hours: 1, minutes: 15 });
  const runs = (await pipeline.loads()).filter(({ kind }) => kind === "join");
  expect(runs.map((run) => [run.received_at.slice(11, 16), run.status])).toEqual([
    ["08:30", "loaded"],
    ["09:30", "loaded"],
  ]);
  await pipeline.upload("orders/2025-05-23/b.jsonl", Buffer.from(order(4, "open", "z")));
  expect(await pipeline.join("sold")).toMatchObject({ status: "loaded", rows_loaded: 3 });
  expect((await pipeline.rows("sold")).map(({ sku }) => sku)).toEqual(["z", "a", "b"]);
});

test("messages of different shapes are routed by attribute", async () => {
  await pipeline.publish("events", { x: 5n, labels: { a: "b" }, more: 1 }, { kind: "click" });
  await pipeline.publish("events", '{"page": "home"}', { kind: "view" });
  await pipeline.publish("events", { page: "home" }, { kind: "scroll" });
  expect(await pipeline.rows("clicks")).toEqual([{ x: "5", labels: [{ key: "a", value: "b" }], _extra: { more: 1 } }]);
  expect(await pipeline.query("SELECT page FROM views")).toEqual([{ page: "home" }]);
  expect((await pipeline.rejects()).at(-1)).toMatchObject({ input: "events", errors: [{ code: "no_route" }] });
});

test("a retryable error holds the whole file back until it is delivered again, and its message is not logged", async () => {
  lookUp.mockResolvedValueOnce("FIRST").mockRejectedValueOnce(new RetryableError("no answer for secret"));
  await expect(pipeline.upload("pages/a.csv", "page\nabout\nsecret\n")).rejects.toThrow(/RetryableError at record 2/);
  expect(await pipeline.rows("views")).toEqual([{ page: "home" }]);
  await pipeline.advanceClock({ minutes: 1 });
  expect(await pipeline.rows("views")).toEqual([{ page: "home" }, { page: "ABOUT" }, { page: "SECRET" }]);
  expect(pipeline.logs()).toContainEqual(expect.objectContaining({ event: "retry" }));
  expect(JSON.stringify(pipeline.logs())).not.toContain("secret");
});

test("a test's own mistakes are named", async () => {
  await expect(pipeline.upload("order/a.csv", "")).rejects.toThrow("orders/{day}/*, pages/*");
  await expect(pipeline.publish("event", {})).rejects.toThrow('Did you mean "events"?');
  await expect(pipeline.join("sould")).rejects.toThrow('Did you mean "sold"?');
  await expect(pipeline.rows("view")).rejects.toThrow('Did you mean "views"?');
  for (const duration of [60_000, { minute: 1 }, { hours: -1 }]) {
    await expect(pipeline.advanceClock(duration)).rejects.toThrow("{ minutes: 15 }");
  }
  await expect(startPipeline({ ...config, tables: {} })).rejects.toThrow('"orders" is not in tables');
  await pipeline.close();
  await expect(pipeline.rejects()).rejects.toThrow("closed");
});
