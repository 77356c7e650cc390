import { readFileSync } from "node:fs";
import { crc32, deflateRawSync } from "node:zlib";
import { sourceOf } from "../../../shared/formats/bytes/ranges";
import { readFile } from "../../../shared/formats/read-file";
import { compileEncoder } from "../../../shared/rows/encode";
import { compileRecordChecker } from "../../../shared/rows/record-checker";
import { corpusPath } from "../../support/corpus";

export const corpusBytes = (...parts) => readFileSync(corpusPath(...parts));

export const source = (bytes) => sourceOf(Buffer.from(bytes));

/** A source with no ranged reads, that gives its bytes in chunks of this size. */
export const trickle = (bytes, size = 7) => ({
  async *open() {
    for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
  },
});

export function batchesOf(from, request = {}) {
  return readFile(from.open ? from : source(from), { options: {}, ...request }, async (batches) => {
    const all = [];
    for await (const batch of batches) all.push(batch);
    return all;
  });
}

export async function valuesOf(from, options = {}) {
  return (await batchesOf(from, { options })).flatMap(({ records }) => records.map(({ value }) => value));
}

/** The rows as `rowgate check` prints them, and the problems of the rest. */
export function checked(batches, schema, read = {}) {
  const checkerFor = compileRecordChecker({ schema, unknownFields: "keep", read });
  const encode = compileEncoder(schema, "print");
  const results = batches.flatMap(({ reading, records }) => records.map(checkerFor(reading)));
  return {
    rows: results
      .filter(({ problems }) => problems.length === 0)
      .map(({ value, extra }) => ({ ...JSON.parse(`{${encode(value)}}`), ...(extra && { _extra: extra }) })),
    problems: results.flatMap(({ problems }) => problems),
  };
}

export async function load(from, schema, options = {}) {
  return checked(await batchesOf(from, { options, schema }), schema, options);
}

/** Each entry is a name, its content, and any fields of its headers that are to be wrong. */
export function zip(entries) {
  const bodies = [];
  const directory = [];
  let offset = 0;
  for (const [name, content, wrong = {}] of Array.isArray(entries) ? entries : Object.entries(entries)) {
    const [bytes, nameBytes] = [Buffer.from(content), Buffer.from(name)];
    const { flags = 0, method = 8, checksum = crc32(bytes), size = bytes.length } = wrong;
    const stored = method === 8 ? deflateRawSync(bytes) : bytes;
    const common = [u16(20), u16(flags), u16(method), u32(0), u32(checksum), u32(stored.length), u32(size)];
    const header = Buffer.concat([...common, u16(nameBytes.length), u16(0)]);
    bodies.push(Buffer.concat([u32(0x04034b50), header, nameBytes, stored]));
    directory.push(Buffer.concat([u32(0x02014b50), u16(20), header, Buffer.alloc(10), u32(offset), nameBytes]));
    offset += bodies.at(-1).length;
  }
  const [listing, count] = [Buffer.concat(directory), u16(directory.length)];
  return Buffer.concat([
    ...bodies,
    listing,
    u32(0x06054b50),
    u32(0),
    count,
    count,
    u32(listing.length),
    u32(offset),
    u16(0),
  ]);
}

const u16 = (number) => Buffer.from(Uint16Array.of(number).buffer);
const u32 = (number) => Buffer.from(Uint32Array.of(number).buffer);
