import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { parseReadFlags } from "../../cli/support/read-flag";
import { zip } from "../shared/formats/binary-support";
import { jsonLines, rowgate } from "../support/cli";
import { scratchFolder } from "../support/scratch";

const sales = "Order No;Day;Total\n007;01/02/2025;1,5\n";
const row = { Order_No: "007", Day: "2025-02-01", Total: "1.5" };
const folder = scratchFolder({
  "sales.csv.gz": gzipSync(sales),
  "data/shops/north/sales.zip": zip({ "a.csv": "id,kind\n1,sale\n2,refund\n3,test\nx,sale\n" }),
  "order.proto": 'syntax = "proto3"; message Order { int64 id = 1; string shop = 2; }',
  "order.bin": Buffer.from("080712020a61", "hex"),
  "rowgate.config.ts": `
    import { defineConfig, t } from "rowgate";
    export default defineConfig({
      project: "check-test",
      dataset: "shop",
      schemas: { In: t.record({ id: t.int(), kind: t.string() }), Out: t.record({ id: t.int(), shop: t.string() }) },
      tables: { sales: { schema: "Out" }, refunds: { schema: "Out" } },
      inputs: {
        files: {
          files: "shops/{shop}/*.zip",
          schema: "In",
          routes: ["sale", "refund"].map((kind) => ({
            table: kind + "s",
            where: (record) => record.kind === kind,
            map: ({ id }, { captures }) => ({ id, shop: captures.shop }),
          })),
          where: ({ kind }) => kind !== "test",
        },
        orders: { topic: "orders", table: "sales", read: { protoSchema: "order.proto" } },
      },
    });`,
});

test.each([
  ["sales.ts", []],
  ["sales.json", ["--json"]],
  ["sales.avsc", ["--avro"]],
])("what infer prints is a schema for check: %s", async (name, flags) => {
  const inferred = await rowgate(folder, ["infer", "sales.csv.gz", "--read", "dateOrder=DMY", ...flags]);
  expect(inferred).toMatchObject({ status: 0, stderr: "" });
  writeFileSync(join(folder, name), inferred.stdout);
  const { stdout } = await rowgate(folder, ["check", "sales.csv.gz", "--schema", name, "--read", "dateOrder=DMY"]);
  expect(jsonLines(stdout)).toEqual([row]);
});

test("check with neither option infers, and says which option would give a column its type", async () => {
  const { status, stdout, stderr } = await rowgate(folder, ["check", "-"], { input: sales });
  expect([status, jsonLines(stdout)]).toEqual([0, [{ ...row, Day: "01/02/2025" }]]);
  expect(stderr).toMatch(/"Day" stays text.*read\.dateOrder/);
});

test("check names the table of each row and the member of each reject, and counts what is filtered", async () => {
  const { status, stdout, stderr } = await rowgate(folder, ["check", "data/shops/north/sales.zip", "--input", "files"]);
  expect(jsonLines(stdout)).toEqual([
    { _table: "sales", id: "1", shop: "north" },
    { _table: "refunds", id: "2", shop: "north" },
  ]);
  expect(stderr).toMatch(/sales\.zip#a\.csv:5: id: .*\n2 rows accepted, 1 rejected, 1 filtered out\./);
  expect(status).toBe(1);
});

test("--as gives the name from which parts are captured", async () => {
  const args = ["check", "-", "--input", "files", "--as", "shops/south/a.zip"];
  const { stdout } = await rowgate(folder, args, { input: "id,kind\n1,sale\n" });
  expect(jsonLines(stdout)).toEqual([{ _table: "sales", id: "1", shop: "south" }]);
});

test("a binary file is one message, line ends and all", async () => {
  const { stdout } = await rowgate(folder, ["check", "order.bin", "--input", "orders"]);
  expect(jsonLines(stdout)).toEqual([{ id: "7", shop: "\na" }]);
});

test("--read takes each option in its own type", async () => {
  const pairs = ["sheet=2", "header=false", "delimiter=\\t", "read.comment=1", "columns=a,b", "nullValues=-1"];
  expect(await parseReadFlags(pairs)).toEqual({
    sheet: 2,
    header: false,
    delimiter: "\t",
    comment: "1",
    columns: ["a", "b"],
    nullValues: ["-1"],
  });
  await expect(parseReadFlags(["shet=a"])).rejects.toThrow(/Did you mean "sheet"/);
  await expect(parseReadFlags(["sheet"])).rejects.toThrow(/KEY=VALUE/);
  await expect(parseReadFlags(["dateOrder=x"])).rejects.toThrow(/DMY/);
});
