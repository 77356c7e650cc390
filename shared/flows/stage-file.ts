import { randomUUID } from "node:crypto";
import { statusOf } from "../cloud/errors";
import type { ByteRange, ObjectStore, StoredObject } from "../cloud/object-store";
import { StagedWriter } from "../cloud/staged-writer";
import type { FileInput, Table } from "../config/pipeline";
import { readFile } from "../formats/read-file";
import { UnreadableFile, type ByteSource, type Reading, type RecordBatch } from "../formats/types";
import type { Origin } from "../rows/lineage";
import { rejectRow } from "../rows/reject-row";
import { isoNow } from "../support/clock";
import type { Context } from "./context";
import { manifestVersion, type Manifest, type StagedLoad } from "./manifest";
import { encodeReject } from "./rejects";

export const fileGone = "The file was deleted before it could be read. Upload it again.";

/** Streams a file through the checks into staged objects. Nothing counts until the manifest is committed. */
export async function stageFile(
  context: Context,
  input: FileInput,
  file: StoredObject,
  origin: Origin,
): Promise<Manifest> {
  const store = await context.storage();
  const source: ByteSource = {
    open: () => download(store, file),
    ranges: { size: file.size, open: (start, end) => download(store, file, { start, end }) },
  };
  return readFile(source, { options: input.read, schema: input.schema }, (batches) =>
    stageBatches(context, input, batches, origin),
  );
}

async function stageBatches(
  context: Context,
  input: FileInput,
  batches: AsyncIterable<RecordBatch>,
  origin: Origin,
): Promise<Manifest> {
  const { pipeline } = context;
  const store = await context.storage();
  const startedAt = isoNow(context.clock);
  const folder = `staged/${randomUUID()}`;
  // Rejects load last, so that a file whose rows BigQuery refuses leaves nothing behind.
  const writers = new Map<Table, StagedWriter>(
    [...input.tables, pipeline.rejects].map((table, index) => [
      table,
      new StagedWriter(store, pipeline.stagingBucket, `${folder}/${index}`),
    ]),
  );
  const map = context.mapper(input);
  let reading: Reading | undefined;

  try {
    for await (const batch of batches) {
      reading = batch.reading;
      const { rows, rejections } = await map(batch, origin);
      for (const row of rows) writers.get(row.table)?.add(row.json);
      for (const rejection of rejections) {
        const reject = rejectRow(rejection, { input: input.name, origin, reading, recordedAt: startedAt });
        writers.get(pipeline.rejects)?.add(await encodeReject(context, reject, "load"));
      }
      for (const writer of writers.values()) await writer.drain();
    }
    for (const writer of writers.values()) await writer.finish();
  } catch (error) {
    for (const writer of writers.values()) await removeStaged(context, await writer.abandon());
    throw error;
  }

  const loads = [...writers].map(([table, { objects, rows }]): StagedLoad => {
    return { holds: table === pipeline.rejects ? "rejects" : "rows", table: table.ref, objects, rows };
  });
  return { version: manifestVersion, origin, startedAt, reading, loads: loads.filter(({ rows }) => rows > 0) };
}

async function* download(store: ObjectStore, file: StoredObject, range?: ByteRange): AsyncGenerator<Uint8Array> {
  try {
    yield* store.open(file, range);
  } catch (error) {
    throw statusOf(error) === 404 ? new UnreadableFile(fileGone) : error;
  }
}

/** Tidying only: an object that is left behind harms nothing, so a failure here fails no load. */
export async function removeStaged(context: Context, objects: string[]): Promise<void> {
  const store = await context.storage();
  for (const name of objects) {
    await store
      .remove(context.pipeline.stagingBucket, name)
      .catch(() => context.log("WARNING", `Could not delete ${name}`));
  }
}
