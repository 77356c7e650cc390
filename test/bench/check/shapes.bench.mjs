// `rowgate check` on other shapes and formats. Each is set against plain CSV by its cost for one value.
import { createReadStream, createWriteStream, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { assertRowsAgree, rowsIn } from "../support/agree.mjs";
import { cached, purchasesFile, writeRecords } from "../support/data.mjs";
import { inTurn, measureNode, root } from "../support/measure.mjs";
import { purchaseFields, purchases } from "../support/purchases.mjs";

const field = (name) => purchaseFields.find((each) => each.name === name);
const record = (name, mode, ...names) => ({ name, type: "RECORD", mode, fields: names.map(field) });

const nestedFields = [
  field("id"),
  record("buyer", "REQUIRED", "customer", "email"),
  record("items", "REPEATED", "quantity", "amount", "note"),
  field("purchased_at"),
];

function* nested(count) {
  for (const { id, customer, email, quantity, amount, note, purchased_at } of purchases(count)) {
    const items = Array.from({ length: 1 + (id % 3) }, (_, index) => ({ quantity: quantity + index, amount, note }));
    yield { id, buyer: { customer, email }, items, purchased_at };
  }
}

const wideFields = Array.from({ length: 20 }, (_, group) =>
  purchaseFields.map((each) => ({ ...each, name: `${each.name}_${group}` })),
).flat();

function* wide(count) {
  let values = [];
  for (const purchase of purchases(count * 20)) {
    if (values.push(...Object.values(purchase)) < wideFields.length) continue;
    yield Object.fromEntries(wideFields.map(({ name }, index) => [name, values[index]]));
    values = [];
  }
}

function* changed(count, change) {
  for (const purchase of purchases(count)) yield { ...purchase, ...change(purchase) };
}

async function writeAvro(path, count) {
  const { default: avro } = await import("avsc");
  const types = { INT64: "long", FLOAT64: "double", BOOL: "boolean" };
  types.DATE = { type: "int", logicalType: "date" };
  types.TIMESTAMP = { type: "long", logicalType: "timestamp-millis" };
  const fields = purchaseFields.map(({ name, type, mode }) => {
    const present = types[type] ?? "string";
    return { name, type: mode === "REQUIRED" ? present : ["null", present] };
  });
  const records = changed(count, ({ ships_on, purchased_at }) => ({
    ships_on: ships_on && Date.parse(ships_on) / 86_400_000,
    purchased_at: Date.parse(purchased_at),
  }));
  const encoder = new avro.streams.BlockEncoder({ type: "record", name: "Purchase", fields }, { codec: "deflate" });
  await pipeline(records, encoder, createWriteStream(path));
}

async function writeParquet(path, count) {
  const { DuckDBInstance } = await import("@duckdb/node-api");
  const connection = await (await DuckDBInstance.create(":memory:")).connect();
  const source = "read_csv($1, types = {amount: 'DECIMAL(18,2)'})";
  await connection.run(`COPY (FROM ${source}) TO $2 (FORMAT parquet)`, [await purchasesFile("csv", count), path]);
}

const mapConfig = `export default {
  project: "rowgate-bench",
  dataset: "bench",
  schemas: { Purchase: "./schema.json" },
  tables: { purchases: { schema: "Purchase" } },
  inputs: { mapped: { files: "**", table: "purchases", map: (row) => ({ ...row, quantity: row.quantity * 2n }) } },
};`;

const written = (name, format, records) => (count) =>
  cached(`${name}-${count}.${format}`, (path) => writeRecords(path, format, records(count)));
const badQuantity = () => ({ quantity: "many" });

/** `rows` are those that must come out. With none, every record must be a reject. */
const plainCsv = { count: 500_000, values: 10, fields: purchaseFields, file: (count) => purchasesFile("csv", count) };
const shapes = {
  nested: { title: "nested JSON Lines", fields: nestedFields, file: written("nested", "jsonl", nested), rows: nested },
  wide: {
    title: "200 columns",
    count: 25_000,
    values: 200,
    fields: wideFields,
    file: written("wide", "csv", wide),
    rows: wide,
  },
  gzip: {
    title: "gzip",
    rows: purchases,
    async file(count) {
      const plain = await purchasesFile("csv", count);
      const write = (path) => pipeline(createReadStream(plain), createGzip(), createWriteStream(path));
      return cached(`purchases-${count}.csv.gz`, write);
    },
  },
  map: {
    title: "a `map`",
    config: mapConfig,
    rows: (count) => changed(count, (each) => ({ quantity: each.quantity * 2 })),
  },
  rejects: { title: "every row a reject", file: written("rejects", "csv", (count) => changed(count, badQuantity)) },
  avro: { title: "Avro", rows: purchases, file: (count) => cached(`${count}.avro`, (path) => writeAvro(path, count)) },
  parquet: {
    title: "Parquet",
    rows: purchases,
    file: (count) => cached(`${count}.parquet`, (path) => writeParquet(path, count)),
  },
};

async function contender({ fields, file, config }, count, folder, name, status) {
  const schema = join(folder, config ? "schema.json" : `${name}.json`);
  writeFileSync(schema, JSON.stringify(fields));
  if (config) writeFileSync(join(folder, "rowgate.config.ts"), config);
  const how = config ? ["--config", join(folder, "rowgate.config.ts"), "--input", "mapped"] : ["--schema", schema];
  const args = [join(root, "dist/cli/main.js"), "check", await file(count), ...how];
  return () => measureNode(args, { output: join(folder, name), status });
}

function benchmarkOf([name, given]) {
  const shape = { ...plainCsv, ...given };
  async function run({ runs, folder, scaled }) {
    const [count, plainCount] = [scaled(shape.count), scaled(plainCsv.count)];
    const { own, plain } = await inTurn(runs, {
      own: await contender(shape, count, folder, "own", shape.rows ? 0 : 1),
      plain: await contender(plainCsv, plainCount, folder, "plain", 0),
    });
    if (shape.rows) {
      await assertRowsAgree(shape.fields, count, {
        rowgate: rowsIn(join(folder, "own")),
        generated: shape.rows(count),
      });
    } else if (
      !readFileSync(join(folder, "own.err"), "latin1").endsWith(` ${count.toLocaleString("en")} rejected.\n`)
    ) {
      throw new Error("Not every record was rejected.");
    }
    const perValue = own.cpuSeconds / (count * shape.values) / (plain.cpuSeconds / (plainCount * plainCsv.values));
    return [
      {
        work: `\`check\`, ${count.toLocaleString("en")} rows, ${shape.title}`,
        unit: "CPU s",
        rowgate: { value: own.cpuSeconds, peakMb: own.peakMb },
        peer: { name: "plain CSV", value: plain.cpuSeconds },
        result: { value: perValue, unit: "x the CPU for a value" },
      },
    ];
  }
  return { name, run };
}

export default Object.entries(shapes).map(benchmarkOf);
