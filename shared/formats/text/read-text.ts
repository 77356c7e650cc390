import { detectDelimiter, readCsv } from "./csv";
import { readJsonLines } from "./json-lines";
import { UnreadableFile, type ByteSource, type ReadRequest, type RecordBatch } from "../types";

const sampleLength = 64 * 1024;

/** Streams the records of a text file. The format comes from the bytes unless the options name it. */
export async function* readText(source: ByteSource, { options }: ReadRequest): AsyncGenerator<RecordBatch> {
  const chunks = decode(source.open());
  let sample = "";
  while (sample.length < sampleLength) {
    const next = await chunks.next();
    if (next.done) break;
    sample += next.value;
  }
  async function* text(): AsyncGenerator<string> {
    yield sample;
    yield* chunks;
  }
  const format = options.format ?? (/^\s*[{[]/.test(sample) ? "jsonl" : "csv");
  yield* format === "jsonl" ? readJsonLines(text()) : readCsv(text(), options.delimiter ?? detectDelimiter(sample));
}

async function* decode(bytes: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  function decodeChunk(chunk?: Uint8Array): string {
    try {
      return decoder.decode(chunk, { stream: chunk !== undefined });
    } catch {
      throw new UnreadableFile("The file is not UTF-8 text. Save it as UTF-8 and send it again.");
    }
  }
  for await (const chunk of bytes) yield decodeChunk(chunk);
  yield decodeChunk();
}
