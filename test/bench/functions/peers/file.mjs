// Streams a CSV file through papaparse and zod into a staged object, and loads that.
import { finished } from "node:stream/promises";
import { BigQuery } from "@google-cloud/bigquery";
import { Storage } from "@google-cloud/storage";
import { checkCsv } from "../../peers/zod-rows.mjs";
import clientOptions from "./client-options.js";

const storage = new Storage(clientOptions());
const table = new BigQuery(clientOptions()).dataset("shop").table("purchases");

export async function handler(request, response) {
  const { bucket, name, generation } = JSON.parse(Buffer.from(request.body.message.data, "base64"));
  const staged = storage.bucket(process.env.BENCH_STAGING_BUCKET).file(`peer/${generation}.jsonl`);
  const output = staged.createWriteStream({ resumable: false });
  const input = storage.bucket(bucket).file(name, { generation }).createReadStream();
  await checkCsv(input, output, (_, issues) => console.error(issues));
  await finished(output.end());
  await table.load(staged, { sourceFormat: "NEWLINE_DELIMITED_JSON", location: "us-central1" });
  await staged.delete();
  response.status(204).end();
}
