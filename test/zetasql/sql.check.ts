import { readFileSync } from "node:fs";
import { join } from "node:path";
import { functionNames } from "../../emulator/bigquery/sql/calls";
import { BigQueryApi } from "../../shared/cloud/bigquery-api";
import { queryPages } from "../../shared/cloud/query";
import { systemClock } from "../../shared/support/clock";
import { project, useEmulator } from "../support/emulator";
import { useZetaSql } from "./server";
import { typeOf } from "./values";

const linesOf = (name) =>
  readFileSync(join(__dirname, name), "utf8")
    .split("\n")
    .filter((line) => line && !line.startsWith("#"));
const queries = [...linesOf("expressions.txt").map((line) => `SELECT ${line} AS v`), ...linesOf("queries.txt")];

const field = (name, type, mode = "NULLABLE", fields = undefined) => ({ name, type, mode, fields });
const fields = [
  field("id", "INTEGER"),
  field("team", "STRING"),
  field("amount", "NUMERIC"),
  field("score", "FLOAT"),
  field("at", "TIMESTAMP"),
  field("place", "RECORD", "NULLABLE", [field("city", "STRING")]),
  field("tags", "STRING", "REPEATED"),
  field("items", "RECORD", "REPEATED", [field("sku", "STRING"), field("n", "INTEGER")]),
  field("extra", "JSON"),
];
const rows = [
  {
    id: 1,
    team: "red",
    amount: "10.1",
    score: 0.5,
    at: "2025-05-01T23:00:00Z",
    tags: ["a", "b"],
    extra: { a: "x", b: [1] },
  },
  { id: 2, team: "red", amount: "12345678901234567.000000001", at: "2025-05-02T00:00:00Z", place: { city: "Oslo" } },
  { id: 3, team: "blue", score: -2.25, place: { city: "Lima" }, items: [{ sku: "p", n: 2 }, { sku: "q" }] },
  { id: 4, team: "green", amount: "10.1", score: 8, at: "2025-06-30T12:00:00Z", place: {}, tags: ["a"] },
];

const opened = useEmulator();
const zeta = useZetaSql();
let api;
beforeAll(async () => {
  const [dataset] = await opened.bigquery.createDataset("d");
  const [table] = await dataset.createTable("t", { schema: fields });
  await table.insert(rows.map((row) => ({ ...row, extra: JSON.stringify(row.extra) })));
  await zeta.putTable("d.t", fields, rows);
  const connection = { project, caller: "test", endpoints: { bigquery: opened.emulator.endpoint } };
  api = new BigQueryApi(connection, "US", systemClock);
});

function shapeOf({ typeKind, arrayType, structType }) {
  if (arrayType) return [shapeOf(arrayType.elementType)];
  return structType ? { fields: structType.field.map(({ fieldType }) => shapeOf(fieldType)) } : typeKind;
}

async function onEmulator(sql) {
  const { value } = await queryPages(api, { sql }).next();
  return { types: value.fields.map((each) => shapeOf(typeOf(each))), rows: value.rows };
}

async function onZetaSql(sql) {
  const statement = { sql: sql.replaceAll(" d.t", " `d.t`") };
  const { prepared } = await zeta.evaluate(statement);
  return { types: prepared.columns.map(({ type }) => shapeOf(type)), rows: await zeta.query(statement) };
}

test.each(queries)("%s", async (sql) => {
  const expected = await onZetaSql(sql).catch((error) => error);
  if (!("details" in expected)) return expect(await onEmulator(sql)).toEqual(expected);
  // A case must not pass because the reference lacks the function, or the emulator does.
  expect(expected.details).not.toMatch(/Function not found|unsupported|implemented/i);
  await expect(onEmulator(sql)).rejects.toThrow(/^(?!.*does not implement)/);
});

test("each of the emulator's functions has a case, but for those that ZetaSQL lacks", () => {
  const untested = functionNames.filter((name) => !queries.some((sql) => new RegExp(`\\b${name}\\b`).test(sql)));
  expect(untested.sort()).toEqual(["APPROX_COUNT_DISTINCT", "GENERATE_UUID", "MAX_BY", "MIN_BY", "ST_ASTEXT"]);
});

test("the manual lists each function", () => {
  const page = readFileSync(join(__dirname, "../../docs/local-sql.md"), "utf8");
  const table = /## Functions\n\n(.*?)\n\n/s.exec(page)[1];
  expect(table.match(/(?<=`)\w+(?=`)/g).sort()).toEqual([...functionNames, "IF"].sort());
});
