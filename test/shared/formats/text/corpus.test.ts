import { readFileSync, readdirSync } from "node:fs";
import { t } from "rowgate";
import { fromBigQuerySchema } from "../../../../shared/schema/bigquery";
import { Schema } from "../../../../shared/schema/builder";
import { corpusPath, describeWithCorpus } from "../../../support/corpus";
import { read, readBare, rowsOf, texts } from "./support";

const bytes = (path) => readFileSync(corpusPath(path));
const json = (path) => JSON.parse(bytes(path).toString());
const sum = (rows, pick) => rows.reduce((total, row) => total + Number(pick(row)), 0);
const fieldsIn = (path) =>
  Object.fromEntries(fromBigQuerySchema(json(path)).fields.map(({ name, type }) => [name, new Schema(type)]));

describeWithCorpus("text files of the corpus", () => {
  test.each(readdirSync(corpusPath("csv-spectrum/csvs")))("csv-spectrum %s", async (name) => {
    const expected = json(`csv-spectrum/json/${name.replace(".csv", ".json")}`);
    expect(await rowsOf(bytes(`csv-spectrum/csvs/${name}`), texts(...Object.keys(expected[0])))).toEqual(expected);
  });

  test.each(Object.entries(json("json-test-suite/expected.json")))("json-test-suite %s", async (name, expected) => {
    const [{ v }] = await rowsOf(`{"v":${bytes(`json-test-suite/${name}`)}}`, { v: t.json() });
    // A number beyond 2^53 is kept as its text, and -0 is recorded as 0.
    const asExpected = (value, model) =>
      typeof model === "number"
        ? Number(value) + 0
        : typeof model === "string"
          ? value
          : Object.assign(
              structuredClone(model),
              ...Object.keys(value).map((key) => ({ [key]: asExpected(value[key], model[key]) })),
            );
    expect(Object.keys(v)).toEqual(Object.keys(expected));
    expect(JSON.stringify(asExpected(v, expected))).toBe(JSON.stringify(expected));
  });

  const optionsFor = { "table-infer-iso-8859-7.csv": { encoding: "iso-8859-7" }, "skip-rows.csv": { comment: "#" } };
  const namesFor = {
    "blank-headers.csv": ["id", "column_2", "age"],
    "duplicate-headers.csv": ["id", "name", "id_2", "age", "id_3"],
  };
  const tables = ["csvkit", "frictionless"].flatMap((folder) =>
    Object.entries(json(`${folder}/expected-cells.json`))
      .filter(([name]) => !name.endsWith(".gz"))
      .map(([name, expected]) => [folder, name, expected]),
  );

  test.each(tables)("%s %s has its cells", async (folder, name, expected) => {
    const [header, ...rows] = expected.records.filter((cells) => cells.some(Boolean) && !cells[0].startsWith("#"));
    const { columns, delimiter, records } = await readBare(bytes(`${folder}/${name}`), optionsFor[name]);
    expect([columns, delimiter]).toEqual([namesFor[name] ?? header.map((each) => each.trim()), expected.delimiter]);
    expect(records.map(({ value, problem }) => problem?.code ?? value.map((cell) => cell ?? ""))).toEqual(
      rows.map((cells) => (cells.length === header.length ? cells : "wrong_cell_count")),
    );
  });

  test("the Greek file is not read as Latin-1", () =>
    expect(readBare(bytes("frictionless/table-infer-iso-8859-7.csv"))).rejects.toThrow(/read\.encoding/));

  const number = t.numeric().optional();
  const common = {
    text: t.string(),
    float: number,
    integer: number,
    boolean: t.bool().optional(),
    datetime: t.datetime().optional(),
  };
  test.each([
    ["blanks.csv", "blanks", Object.fromEntries([..."abcdef"].map((name) => [name, number]))],
    ["test_locale.csv", "test_locale", { a: number, b: number, c: number }],
    ["test_date_format.csv", "test_date_format", { a: t.date() }],
    ["test_numeric_date_format.csv", "test_date_format", { a: t.date() }],
    ["testjson.json", "testjson", { ...common, time: t.time().optional(), date: t.date().optional() }],
    ["testjson_multiline.json", "testjson_multiline", { a: number, b: number, d: number }],
  ])("csvkit %s has the values of its converted twin", async (name, twin, fields) => {
    const expected = await rowsOf(bytes(`csvkit/${twin}_converted.csv`), fields);
    const rows = await rowsOf(bytes(`csvkit/${name}`), fields);
    expect(rows).toEqual(twin === "blanks" ? [{ a: null, b: null, c: null, d: null, e: null, f: null }] : expected);
    expect(rows.length).toBeGreaterThan(0);
  });

  test("csvkit's nested JSON keeps its nesting", async () => {
    const nested = t.record({ time: t.time(), nested: t.record({ date: t.date(), integer: t.int() }) });
    const rows = await rowsOf(bytes("csvkit/testjson_nested.json"), { ...common, nested });
    expect(rows.map((row) => row.nested)).toEqual([
      { time: "04:14:00", nested: { date: "1971-01-01", integer: 40 } },
      { time: "14:57:13", nested: { date: "1948-01-01", integer: 63 } },
    ]);
  });

  test.each(["table.csv", "table.json", "table.keyed.json", "table.jsonl"])("frictionless %s", async (name) => {
    expect(await rowsOf(bytes(`frictionless/${name}`), { id: t.int(), name: t.string() })).toEqual([
      { id: 1, name: "english" },
      { id: 2, name: "中国人" },
    ]);
  });

  test("frictionless: dashes as null, offsets, and a time with a zone", async () => {
    const missing = await rowsOf(bytes("frictionless/table-infer-missing-values.csv"), { id: t.int().optional() });
    expect(missing.map(({ id }) => id)).toEqual([1, null, 2, null, 3, null, 4]);
    const zoned = await rowsOf(bytes("frictionless/timezone.csv"), { datetime: t.timestamp() });
    expect(zoned.map(({ datetime }) => datetime.slice(11, 13))).toEqual(["15", "15", "12", "18"]);
    const { rejects } = await read(bytes("frictionless/timezone.csv"), { time: t.time() });
    expect(rejects.map(({ message }) => /has a zone, which TIME cannot hold/.test(message))).toEqual([
      true,
      true,
      true,
    ]);
  });

  test.each([
    [
      "system-test/kitten-test-data.json",
      "system-test/kitten.schema.json",
      { name: "silvano", dob: "2014-10-30T02:05:59.011000Z" },
      3,
    ],
    [
      "system-test/location-test-data.json",
      "system-test/schema.json",
      { Name: "Bilbo", Age: 111n, TeaTime: "10:00:00" },
      3,
    ],
    ["system-test/schema-test-data.json", "system-test/schema.json", { Name: "Bilbo", Age: 111n }, 3],
    ["samples/data.csv", "samples/schema.json", { Name: "Gandalf", Age: 2000n, Weight: 140, IsMagic: true }, 1],
    ["samples/data.json", "samples/schema.json", { Name: "Gandalf", Age: 2000n, Weight: 140, IsMagic: true }, 1],
  ])("nodejs-bigquery %s", async (name, schema, first, count) => {
    const rows = await rowsOf(bytes(`nodejs-bigquery/${name}`), fieldsIn(`nodejs-bigquery/${schema}`));
    expect(rows).toHaveLength(count);
    expect(rows[0]).toMatchObject(first);
  });

  test("the nations, with pipes and no header", async () => {
    const fields = fieldsIn("bigquery-utils/nation_schema.json");
    const rows = await rowsOf(bytes("bigquery-utils/nation/part-m-00001"), fields);
    expect([rows.length, sum(rows, (row) => row.N_NATIONKEY), sum(rows, (row) => row.N_REGIONKEY)]).toEqual([
      25, 300, 50,
    ]);
    expect(await readBare(bytes("bigquery-utils/nation/part-m-00001"))).toMatchObject({
      header: false,
      delimiter: "|",
    });
    expect(await rowsOf(bytes("bigquery-utils/nation/part-m-00000"), fields)).toEqual([]);
  });

  test("the pollsters, with CR, one Windows byte and two header rows", async () => {
    const { values, columns, encoding } = await readBare(
      bytes("real-fivethirtyeight/poll-of-pollsters-anonymous-answers-4.tsv"),
      { header: 2 },
    );
    expect([values.length, encoding]).toEqual([10, "windows-1252"]);
    expect(columns.map((_, index) => values.filter((cells) => cells[index]).length)).toEqual([
      2, 3, 1, 5, 6, 5, 2, 3, 5, 8, 6, 5, 6,
    ]);
  });

  test("the education recipients, with thousands separators and an unnamed column", async () => {
    const fields = { code: t.string(), montgomery_gi_bill_active_duty: t.int(), total: t.int() };
    const rows = await rowsOf(bytes("real-us-gov/FY09_EDU_Recipients_by_State.csv"), fields);
    const totals = [sum(rows, (row) => row.montgomery_gi_bill_active_duty), sum(rows, (row) => row.total)];
    expect([rows.length, rows[0].code, ...totals]).toEqual([52, "01", 325723, 506914]);
  });

  test.each(["earthquakes.json", "earthquakes.ndjson"])("the USGS feed as %s", async (name) => {
    const properties = t.record({ mag: t.numeric(), sig: t.int(), time: t.timestamp(), alert: t.string().optional() });
    const rows = await rowsOf(bytes(`real-usgs/${name}`), { id: t.string(), properties });
    const all = rows.map((row) => row.properties);
    expect([
      new Set(rows.map(({ id }) => id)).size,
      sum(all, ({ mag }) => Math.round(mag * 100)),
      sum(all, ({ sig }) => sig),
    ]).toEqual([1707, 261639, 104666]);
    expect([all.findIndex(({ alert }) => alert) + 1, all[0].time]).toEqual([52, "2018-02-07T01:26:13.840000Z"]);
  });
});
