import { BigQueryApi } from "../../shared/cloud/bigquery-api";
import { queryRows } from "../../shared/cloud/query";
import { systemClock } from "../../shared/support/clock";
import { project, useEmulator } from "../support/emulator";

const opened = useEmulator();
let query;
beforeAll(async () => {
  const [dataset] = await opened.bigquery.createDataset("d");
  const [table] = await dataset.createTable("t", {
    schema: [
      { name: "big", type: "BIGNUMERIC" },
      { name: "tags", type: "STRING", mode: "REPEATED" },
    ],
  });
  await table.insert([{ big: "10", tags: ["a", "b"] }, { big: "-9.5" }, { big: "9" }]);
  const api = new BigQueryApi(
    { project, caller: "test", endpoints: { bigquery: opened.emulator.endpoint } },
    "US",
    systemClock,
  );
  query = (sql) => queryRows(api, { sql }, { projectId: project, datasetId: "d" });
});

test.each([
  ["CAST('99999999999999999999999999999.999999999' AS NUMERIC)", "99999999999999999999999999999.999999999"],
  ["NUMERIC '0.123456789' * 2", "0.246913578"],
  ["CAST(NUMERIC '100.50' AS STRING)", "100.5"],
  ["CAST(NUMERIC '100' AS STRING)", "100"],
  ["7 / 2", 3.5],
  ["SAFE_DIVIDE(1, 0)", null],
  ["CAST('2025-01-01 01:00:00+01' AS TIMESTAMP)", "2025-01-01T00:00:00.000000Z"],
  ["DATE_TRUNC(DATE '2025-05-23', WEEK)", "2025-05-18"],
  ["DATE_ADD(DATE '2025-01-31', INTERVAL 1 DAY)", "2025-02-01"],
  ["EXTRACT(DAYOFWEEK FROM DATE '2025-05-18')", "1"],
  ["FORMAT_TIMESTAMP('%Y-%m-%d', TIMESTAMP '2025-05-23 23:00:00-02')", "2025-05-24"],
  ["CONCAT('a', NULL)", null],
  ["JSON_VALUE(JSON '{\"a\": \"x\"}', '$.a')", "x"],
  ["JSON_VALUE('{\"a\": {}}', '$.a')", null],
  ["[10, 20][OFFSET(1)]", "20"],
  ["SPLIT('a,b', ',')[SAFE_ORDINAL(3)]", null],
  ["LENGTH('é') + BYTE_LENGTH('é')", "3"],
  ["STRUCT(1 AS a, ['x'] AS b)", { a: "1", b: ["x"] }],
  ["'FROM t; @x'", "FROM t; @x"],
  ["(SELECT CAST(MAX(big) AS STRING) FROM test-project.d.t)", "10"],
  ["ARRAY(SELECT big FROM `test-project.d.t` ORDER BY big)", ["-9.5", "9", "10"]],
  ["(SELECT STRING_AGG(CONCAT(tag, CAST(i AS STRING)) ORDER BY i) FROM t, t.tags AS tag WITH OFFSET i)", "a0,b1"],
  ["(WITH x AS (SELECT * FROM d.t) SELECT COUNT(*) FROM x LEFT JOIN UNNEST(x.tags) tag)", "4"],
  ["(SELECT SUM((SELECT COUNT(*) FROM o.tags)) FROM t o)", "2"],
])("%s is %j", async (expression, expected) => {
  expect(await query(`SELECT ${expression} AS v`)).toEqual([{ v: expected }]);
});

test("an unnamed column is numbered", async () => {
  expect(await query("SELECT COUNT(*), 1 AS a, 'x' FROM t")).toEqual([{ f0_: "3", a: "1", f1_: "x" }]);
});

test.each([
  ["SELECT 1 / 0", /division by zero/],
  ["SELECT [1][OFFSET(1)]", /out of bounds/],
  ["SELECT [1, NULL]", /null element/],
  ["SELECT nope FROM t", /Unrecognized name: nope/],
  ["SELECT * FROM T", /Not found: Table test-project:d.T/],
  ["SELECT * FROM metadata", /Not found/],
  ["SELECT * FROM read_text('notes.txt')", /function not found/],
  ["SELECT * FROM 'notes.csv'", /Expected a table/],
  ["SELECT 1::INT", /Syntax error/],
  ["SELECT big + 1 FROM t", /No function matches/],
  ["SELECT ST_AREA(NULL)", /does not implement/],
  ["DELETE FROM t", /WHERE/],
])("%s is refused", async (sql, message) => {
  await expect(query(sql)).rejects.toThrow(message);
});
