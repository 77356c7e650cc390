import { readFileSync } from "node:fs";
import { t } from "rowgate";
import { corpusPath, describeWithCorpus } from "../support/corpus";
import { useStack } from "../support/stack";

// Each type, its value as JSON text, and what a query gives back.
const cases = {
  int64: [t.int64(), "9223372036854775807", "9223372036854775807"],
  int: [t.int(), "-9007199254740991", "-9007199254740991"],
  numeric: [t.numeric(), "99999999999999999999999999999.999999999", "99999999999999999999999999999.999999999"],
  bignumeric: [t.bignumeric(), `-${"5".repeat(39)}.${"1".repeat(38)}`, `-${"5".repeat(39)}.${"1".repeat(38)}`],
  timestamp: [t.timestamp(), '"2025-05-23T08:30:09.213503Z"', "2025-05-23T08:30:09.213503Z"],
  early: [t.timestamp(), '"0001-01-01 01:00:00.000001+01:00"', "0001-01-01T00:00:00.000001Z"],
  float64: [t.float64(), "0.1", 0.1],
  infinite: [t.float64(), '"-Infinity"', "-Infinity"],
  string: [t.string(), String.raw`"é😀\u0000\"'"`, "é😀\0\"'"],
  bytes: [t.bytes(), '"AP9c"', "AP9c"],
  bool: [t.bool(), "false", false],
  date: [t.date(), '"9999-12-31"', "9999-12-31"],
  time: [t.time(), '"23:59:59.999999"', "23:59:59.999999"],
  datetime: [t.datetime(), '"2025-05-23T08:30:09.5"', "2025-05-23T08:30:09.500000"],
  json: [t.json(), '{"a":[1,"2",null],"b":9223372036854775807}', { a: [1, "2", null], b: "9223372036854775807" }],
  text_json: [t.json(), '"{}"', "{}"],
  geography: [t.geography(), '"POINT(-122.3 47.6)"', "POINT(-122.3 47.6)"],
  enum: [t.enum(["a", "b"]), '"b"', "b"],
  map: [t.map(t.int64()), '{"k":1}', [{ key: "k", value: "1" }]],
  nested: [
    t.array(t.record({ n: t.array(t.numeric()), j: t.json() })),
    '[{"n":[0.10],"j":[1]}]',
    [{ n: ["0.1"], j: [1] }],
  ],
  defaulted: [t.int64().default(7n), "null", "7"],
  absent: [t.date().optional(), "null", null],
};
const column = (index) => Object.fromEntries(Object.entries(cases).map(([name, parts]) => [name, parts[index]]));
const lineWith = (changes) =>
  `{${Object.entries({ ...column(1), ...changes })
    .map(([name, json]) => `"${name}":${json}`)
    .join(",")}}`;

const Quake = t.record({
  id: t.string(),
  properties: t.record({ mag: t.numeric(), sig: t.int(), felt: t.int().optional(), alert: t.string().optional() }),
  geometry: t.record({ type: t.enum(["Point"]), coordinates: t.array(t.float64()) }),
});
const stack = useStack({
  schemas: {
    All: t.record(column(0)),
    Quake,
    Sale: t.record({ buyer: t.string().alias("Käufer"), total: t.numeric(), at: t.timestamp() }),
  },
  tables: { every: { schema: "All" }, quakes: { schema: "Quake" }, sales: { schema: "Sale" } },
  inputs: {
    file: { files: "every/*", table: "every" },
    topic: { topic: "every", table: "every" },
    quakes: { files: "quakes/*", table: "quakes" },
    sales: { files: "sales/*", table: "sales", read: { timeZone: "Europe/Berlin" } },
  },
});

test.each(["file", "topic"])(
  "from a %s, every type comes back digit for digit, and no bad value is guessed at",
  async (input) => {
    const bad = [{ int64: "1.5" }, { date: '"2025-02-30"' }, { nested: '[{"n":[1,null],"j":1}]' }, { string: "null" }];
    const lines = [{}, ...bad].map(lineWith);
    await (input === "file" ? stack.upload("every/a", lines.join("\n")) : stack.publish("every", `[${lines}]`));
    const rows = await stack.query(
      `SELECT * EXCEPT (_input, _source, _record, _part, _received_at, _extra) FROM every WHERE _input = '${input}'`,
    );
    expect(rows).toEqual([column(2)]);
    expect(
      await stack.query(
        `SELECT path, code FROM rowgate_rejects, UNNEST(errors) WHERE input = '${input}' ORDER BY record`,
      ),
    ).toEqual([
      { path: "int64", code: "lost_precision" },
      { path: "date", code: "invalid_date" },
      { path: "nested[0].n[1]", code: "null_element" },
      { path: "string", code: "missing" },
    ]);
  },
);

test("a German export loads as it is, and the ledger says how it was read or what to set", async () => {
  const top = "Umsatz\r\n\r\nKÄUFER;Total;At\r\nJürgen;1.234;01.02.2025 10:00\r\n";
  await stack.upload("sales/clear", Buffer.from(`${top}Zoë;(2,5);31.07.2025 10:00\r\n`, "latin1"));
  await stack.upload("sales/unclear", Buffer.from(top.replace("1.234", "7"), "latin1"));
  expect(await stack.query("SELECT buyer, total, `at` FROM sales ORDER BY _record")).toEqual([
    { buyer: "Jürgen", total: "1234", at: "2025-02-01T09:00:00.000000Z" },
    { buyer: "Zoë", total: "-2.5", at: "2025-07-31T08:00:00.000000Z" },
  ]);
  const ledger = await stack.query(
    "SELECT status, reason, detected FROM rowgate_loads WHERE name = 'sales' ORDER BY source",
  );
  expect(ledger).toMatchObject([
    { status: "loaded", detected: { encoding: "windows-1252", delimiter: ";", titleRows: 1 } },
    { status: "failed", reason: expect.stringContaining("read.dateOrder") },
  ]);
});

describeWithCorpus("the USGS earthquake feed", () => {
  test("loads under a nested schema with its known figures", async () => {
    await stack.upload("quakes/week", readFileSync(corpusPath("real-usgs/earthquakes.ndjson")));
    const sql = `SELECT COUNT(*) AS n, COUNT(DISTINCT id) AS ids, SUM(properties.mag) AS mag, SUM(properties.sig) AS sig,
      COUNT(properties.felt) AS felt, COUNT(properties.alert) AS alert FROM quakes`;
    expect(await stack.query(sql)).toEqual([
      { n: "1707", ids: "1707", mag: "2616.39", sig: "104666", felt: "127", alert: "12" },
    ]);
  });
});
