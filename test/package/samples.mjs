import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { DuckDBInstance } from "@duckdb/node-api";
import avro from "avsc";
import { zipSync } from "fflate";
import { emptyFolder } from "./support.mjs";

const csv = "id,name\n1,Zoë\n";
const zipOf = (files) =>
  Buffer.from(zipSync(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, Buffer.from(text)]))));

async function fromDuckDb(options) {
  const path = join(emptyFolder(), "out");
  const database = await DuckDBInstance.create();
  await (await database.connect()).run(`COPY (SELECT 1 AS id, 'Zoë' AS name) TO '${path}' (${options})`);
  database.closeSync();
  return readFileSync(path);
}

async function avroFile() {
  const fields = [
    { name: "id", type: "long" },
    { name: "name", type: "string" },
  ];
  const encoder = new avro.streams.BlockEncoder({ type: "record", name: "Sale", fields }, { codec: "deflate" });
  return Buffer.concat(await encoder.end({ id: 1, name: "Zoë" }).toArray());
}

function workbook() {
  const main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"';
  const kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
  const link = (kind, target) =>
    `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="a" Type="${kinds}/${kind}" Target="${target}"/></Relationships>`;
  const row = (...cells) =>
    `<row>${cells.map((text) => `<c t="inlineStr"><is><t>${text}</t></is></c>`).join("")}</row>`;
  return zipOf({
    "[Content_Types].xml": "<Types/>",
    "_rels/.rels": link("officeDocument", "xl/workbook.xml"),
    "xl/workbook.xml": `<workbook ${main} xmlns:r="${kinds}"><sheets><sheet name="A" sheetId="1" r:id="a"/></sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": link("worksheet", "sheet.xml"),
    "xl/sheet.xml": `<worksheet ${main}><sheetData>${row("id", "name")}${row("1", "Zoë")}</sheetData></worksheet>`,
  });
}

/** The same row in each format whose reader loads a library. */
export const samples = {
  "a.csv": () => csv,
  "latin.csv": () => Buffer.from(csv, "latin1"),
  "a.csv.gz": () => gzipSync(csv),
  "a.csv.zst": () => fromDuckDb("FORMAT csv, COMPRESSION zstd"),
  "a.zip": () => zipOf({ "a.csv": csv }),
  "a.xlsx": workbook,
  "a.avro": avroFile,
  "snappy.parquet": () => fromDuckDb("FORMAT parquet, COMPRESSION snappy"),
  "lz4.parquet": () => fromDuckDb("FORMAT parquet, COMPRESSION lz4_raw"),
  "bzip2.avro": () =>
    Buffer.from(
      "T2JqAQQWYXZyby5zY2hlbWHGAXsidHlwZSI6InJlY29yZCIsIm5hbWUiOiJTIiwiZmllbGRzIjpbeyJuYW1lIjoiaWQiLCJ0eXBlIjoibG9uZyJ9LHsibmFtZSI6Im5hbWUiLCJ0eXBlIjoic3RyaW5nIn1dfRRhdnJvLmNvZGVjCmJ6aXAyADAwMDAwMDAwMDAwMDAwMDACYEJaaDkxQVkmU1n8fre7AAAAQxQQQAAQAACACAgAIAAhgAwCpzbi7kinChIfj9b3YDAwMDAwMDAwMDAwMDAwMDA=",
      "base64",
    ),
  "xz.avro": () =>
    Buffer.from(
      "T2JqAQQWYXZyby5zY2hlbWHGAXsidHlwZSI6InJlY29yZCIsIm5hbWUiOiJTIiwiZmllbGRzIjpbeyJuYW1lIjoiaWQiLCJ0eXBlIjoibG9uZyJ9LHsibmFtZSI6Im5hbWUiLCJ0eXBlIjoic3RyaW5nIn1dfRRhdnJvLmNvZGVjBHh6ADAwMDAwMDAwMDAwMDAwMDACgAH9N3pYWgAABObWtEYCACEBFgAAAHQv5aMBAAUCCFpvw6sAAACmH1NBY7HBDgABHgbBL6QdH7bzfQEAAAAABFlaMDAwMDAwMDAwMDAwMDAwMA==",
      "base64",
    ),
};
