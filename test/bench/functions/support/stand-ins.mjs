// The emulator's DuckDB takes far longer over rows than a function does, and is not what is measured.
// These routes take its place for the purchases table. The function makes the same requests, with the same bytes.
import { createWriteStream } from "node:fs";
import { json } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";

/** Answers each load job as done, once `take` has had the names of its sources. */
export function takeLoadJobs({ emulator }, take) {
  const jobs = new Map();
  emulator.routes.post("/bigquery/v2/projects/:project/jobs", async (request, response) => {
    const job = await json(request);
    const { sourceUris, destinationTable } = job.configuration.load;
    if (destinationTable.tableId !== "purchases") throw new Error(`Rows were loaded into ${destinationTable.tableId}.`);
    const outputRows = await take(sourceUris.map((uri) => /^gs:\/\/([^/]+)\/(.*)$/.exec(uri).slice(1)));
    const ended = { ...job, status: { state: "DONE" }, statistics: { load: { outputRows: String(outputRows) } } };
    jobs.set(job.jobReference.jobId, ended);
    response.json(ended);
  });
  emulator.routes.get("/bigquery/v2/projects/:project/jobs/:id", ({ params }, response, next) =>
    jobs.has(params.id) ? response.json(jobs.get(params.id)) : next(),
  );
}

function occurrences(bytes, byte) {
  let count = 0;
  for (let at = bytes.indexOf(byte); at !== -1; at = bytes.indexOf(byte, at + 1)) count++;
  return count;
}

/** Writes objects one after another to a file, and gives the number of lines. */
export async function saveObjects({ emulator: { storage } }, objects, path) {
  let lines = 0;
  async function* chunks() {
    for (const [bucket, name] of objects) {
      for await (const chunk of storage.read(storage.get(bucket, name))) {
        lines += occurrences(chunk, 0x0a);
        yield chunk;
      }
    }
  }
  await pipeline(chunks, createWriteStream(path));
  return lines;
}

/** Receives staged rows, and keeps only their number for each object's name. */
export function countStagedRows({ emulator }) {
  const rows = new Map();
  emulator.routes.post("/upload/storage/v1/b/:bucket/o", async (request, response, next) => {
    const { name } = request.query;
    if (!name.startsWith("staged/")) return next();
    let count = 0;
    // Only the multipart frame has carriage returns, one for each of its lines.
    for await (const chunk of request) count += occurrences(chunk, 0x0a) - occurrences(chunk, 0x0d);
    rows.set(name, count);
    response.json({ bucket: request.params.bucket, name, generation: "1" });
  });
  return rows;
}

/** Answers each insertAll at once, which gives a batch the least time to grow. The result lists each request's rows. */
export function takeInserts({ emulator }) {
  const requests = [];
  const path = "/bigquery/v2/projects/:project/datasets/shop/tables/purchases/insertAll";
  emulator.routes.post(path, async (request, response) => {
    requests.push((await json(request)).rows.map((row) => row.json));
    response.json({ kind: "bigquery#tableDataInsertAllResponse" });
  });
  return requests;
}
