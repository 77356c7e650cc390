import { Decompress } from "fzstd";
import xxhash from "xxhash-wasm";
import { damaged, decoding, maxPieceBytes, sizeText } from "../bytes/limits";
import { StreamReader } from "../bytes/stream-reader";
import { UnreadableFile } from "../types";

const what = "zstd data";
const frameMagic = 0xfd2fb528;
const skippableMagic = 0x184d2a5;
const repeatedByteBlock = 1;
// fzstd waits for 18 bytes before it starts a frame, which is more than the shortest frames have.
const padding = Buffer.alloc(12);

let hashing: ReturnType<typeof xxhash> | undefined;

/** Node 20 has no zstd. fzstd neither bounds its memory nor verifies checksums, so it is fed a block at a time. */
export async function* unzstd(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const reader = new StreamReader(chunks);
  try {
    while (!(await reader.atEnd())) {
      const magic = await takeAll(reader, 4);
      if (magic.readUInt32LE() === frameMagic) yield* readFrame(reader, magic);
      else if (magic.readUInt32LE() >>> 4 !== skippableMagic) throw damaged(what, "other bytes follow a frame");
      else if (!(await reader.skip((await takeAll(reader, 4)).readUInt32LE()))) throw damaged(what, "it ends early");
    }
  } finally {
    await reader.close();
  }
}

async function* readFrame(reader: StreamReader, magic: Buffer): AsyncGenerator<Uint8Array> {
  const { header, hasChecksum, contentSize } = await readFrameHeader(reader);
  const hash = hasChecksum ? (await (hashing ??= xxhash())).create64() : undefined;
  const output: Uint8Array[] = [];
  const decoder = new Decompress((block) => output.push(block));
  let length = 0;
  let before = [magic, header];
  for (let isLast = false; !isLast; before = []) {
    const blockHeader = await takeAll(reader, 3);
    const bits = blockHeader.readUIntLE(0, 3);
    const body = await takeAll(reader, ((bits >> 1) & 3) === repeatedByteBlock ? 1 : bits >> 3);
    isLast = (bits & 1) === 1;
    decoding(
      what,
      () => void decoder.push(Buffer.concat([...before, blockHeader, body, ...(isLast ? [padding] : [])])),
    );
    for (const block of output.splice(0)) {
      hash?.update(block);
      length += block.length;
      if (block.length > 0) yield block;
    }
  }
  if (contentSize !== undefined && length !== contentSize) throw damaged(what, "its size is not as its header says");
  if (hash && (await takeAll(reader, 4)).readUInt32LE() !== Number(BigInt.asUintN(32, hash.digest()))) {
    throw damaged(what, "its checksum does not match");
  }
}

interface FrameHeader {
  header: Buffer;
  hasChecksum: boolean;
  contentSize?: number;
}

/** RFC 8878, section 3.1.1.1. */
async function readFrameHeader(reader: StreamReader): Promise<FrameHeader> {
  const [flags = 0, window = 0] = await reader.peek(2);
  const isOneSegment = (flags & 0x20) !== 0;
  const dictionaryBytes = (1 << (flags & 3)) >> 1;
  const sizeBytes = flags >> 6 ? 1 << (flags >> 6) : Number(isOneSegment);
  const dictionaryAt = isOneSegment ? 1 : 2;
  const header = await takeAll(reader, dictionaryAt + dictionaryBytes + sizeBytes);
  if (dictionaryBytes > 0 && header.readUIntLE(dictionaryAt, dictionaryBytes) !== 0) {
    throw new UnreadableFile("The zstd data needs a dictionary. Compress it without one.");
  }
  const contentSize = sizeBytes
    ? header.readUIntLE(header.length - sizeBytes, Math.min(sizeBytes, 6)) + (sizeBytes === 2 ? 256 : 0)
    : undefined;
  const windowBytes = isOneSegment ? (contentSize ?? 0) : 2 ** (10 + (window >> 3)) * (1 + (window & 7) / 8);
  if (windowBytes > maxPieceBytes) {
    throw new UnreadableFile(
      `The zstd data has a window of over ${sizeText(maxPieceBytes)}. Compress it without --long.`,
    );
  }
  return { header, hasChecksum: (flags & 4) !== 0, contentSize };
}

async function takeAll(reader: StreamReader, count: number): Promise<Buffer> {
  const bytes = await reader.take(count);
  if (bytes.length < count) throw damaged(what, "it ends early");
  return bytes;
}
