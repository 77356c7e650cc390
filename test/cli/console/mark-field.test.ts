import { markField } from "../../../cli/console/mark-field";

const csv = { format: "csv", delimiter: ";", columns: ["Id", "Unit Price", "note"] };

test.each([
  ['"1;2";"a ""b"";";x', "unit_price", csv, '"a ""b"";"'],
  ["1;2;last", "note", csv, "last"],
  ["1;;x", "unit_price", csv, ";;"],
  ['{"a": {"id": 1}, "id": "bad"}', "id", undefined, '"bad"'],
  ['{"items": [{"n": 1}, {"N": [1, 2], "m": 3}]}', "items[1].n", undefined, "[1, 2]"],
  ['{"tags": ["a", null]}', "tags[1]", undefined, "null"],
  ['{"a": 1}', "missing", undefined, ""],
  ["{oops", "", undefined, ""],
])("in %s, %s is marked", (raw, path, reading, marked) => {
  const pieces = markField(raw, path, reading);
  expect([pieces[1], pieces.join("")]).toEqual([marked, raw]);
});

test("a long record is cut around its bad field", () => {
  const pieces = markField(JSON.stringify({ a: "x".repeat(9000), b: 1, c: "y".repeat(9000) }), "b");
  expect([pieces[1], pieces.join("").length < 2000]).toEqual(["1", true]);
});
