import { join } from "node:path";
import { planUploads } from "../../cli/commands/load";
import { resolvePipeline } from "../../shared/config/resolve/pipeline";
import { fromBigQuerySchema } from "../../shared/schema/bigquery";
import { scratchFolder } from "../support/scratch";

const path = join(scratchFolder({ "oslo.csv": "id\n1\n" }), "oslo.csv");

function inputFor(files) {
  const tables = { things: { schema: "Row" } };
  const config = { project: "acme-ingest", dataset: "shop", tables, inputs: { things: { files, table: "things" } } };
  return resolvePipeline(config, new Map([["Row", fromBigQuerySchema([{ name: "id", type: "INT64" }])]])).inputs[0];
}

test.each([
  ["sales/**", "sales/oslo.csv"],
  ["sales/latest.csv", "sales/latest.csv"],
  ["sales/{shop}.csv", "sales/oslo.csv"],
  ["Sales (EU)/**", "Sales (EU)/oslo.csv"],
  ["sales/@(oslo|bergen).csv", "sales/oslo.csv"],
  ["**", "oslo.csv"],
  ["{shop}.csv", "oslo.csv"],
  ["sales/{day}/*.csv", ["sales", ...path.split("/").slice(-2)].join("/")],
])("a file for %s gets a name from its own path", async (glob, objectName) => {
  expect(await planUploads(inputFor(glob), [path])).toMatchObject([{ objectName }]);
});

test("a path that cannot fill a placeholder asks for a name", async () => {
  await expect(planUploads(inputFor("sales/day={day}/*.csv"), [path])).rejects.toThrow("--as");
});

test("a folder's name is refused as a glob", () => {
  expect(() => inputFor("sales/")).toThrow('"sales/**"');
});

test.each([
  ["sales_{day}.csv", "sales_2026-01-31.csv", { day: "2026-01-31" }],
  ["{shop}-*.csv", "oslo-1.csv", { shop: "oslo" }],
  ["in/export ({copy}).csv", "in/export (2).csv", { copy: "2" }],
  ["*.csv", "in/a.csv", undefined],
  ["**/*.csv", "a.csv", {}],
  ["**", ".hidden/a b.csv", {}],
])("%s against %s", (glob, name, captures) => {
  expect(inputFor(glob).match(name)).toEqual(captures);
});
