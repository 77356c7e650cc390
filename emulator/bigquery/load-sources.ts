import { Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import type { StorageStore } from "../storage/store";
import { invalid, notFound } from "../support/api-error";

export interface LoadSource {
  name: string;
  size: number;
  open(): AsyncIterable<Buffer>;
}

/** The live objects that the URIs name. A URI cannot name a generation: `#` is part of the name. */
export function findSources(storage: StorageStore, uris: string[], limit: number): LoadSource[] {
  if (uris.length === 0) throw invalid("Load configuration must specify at least one source URI");
  if (uris.length > limit) throw invalid(`Too many sources provided: ${uris.length}. Limit is ${limit}.`);
  return uris.flatMap((uri) => {
    const [, bucket, start, end] = /^gs:\/\/([^/]+)\/([^*]*)(?:\*([^*]*))?$/.exec(uri) ?? [];
    if (bucket === undefined || start === undefined)
      throw invalid(`Source URI must be a Google Cloud Storage location with at most one wildcard: ${uri}`);
    const fits = (name: string): boolean => name.slice(start.length).endsWith(end ?? "");
    const hasBucket = storage.listBuckets().some(({ name }) => name === bucket);
    const objects =
      end === undefined
        ? [storage.findLive(bucket, start) ?? []].flat()
        : hasBucket
          ? [...storage.scan(bucket, { prefix: start })].filter(({ name }) => fits(name))
          : [];
    if (objects.length === 0) throw notFound(`Not found: URI ${uri}`);
    return objects.map((object) => ({
      name: `gs://${bucket}/${object.name}`,
      size: Number(object.size),
      open: () => storage.read(object),
    }));
  });
}

/** The lines of a source, gzipped or not, a chunk's worth at a time. */
export async function* linesOf(source: LoadSource): AsyncGenerator<string[]> {
  let isGzipped = false;
  for await (const chunk of source.open()) {
    isGzipped = chunk[0] === 0x1f && chunk[1] === 0x8b;
    if (isGzipped || chunk.length < source.size) break;
    yield chunk.toString().split("\n");
    return;
  }
  const bytes = Readable.from(source.open(), { objectMode: false });
  const plain = isGzipped ? (bytes.compose(createGunzip()) as Readable) : bytes;
  const text: AsyncIterable<string> = plain.setEncoding("utf8");
  let rest = "";
  for await (const chunk of text) {
    const lines = chunk.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    yield lines;
  }
  yield [rest];
}
