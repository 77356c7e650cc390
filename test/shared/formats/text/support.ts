import { t } from "rowgate";
import { readText } from "../../../../shared/formats/text/read-text";
import { ReadAgain } from "../../../../shared/formats/types";
import { compileRecordChecker } from "../../../../shared/rows/record-checker";

/** A source that gives the bytes in chunks of the given sizes, in turn, and counts its passes. */
export function sourceOf(content, sizes = [65_536]) {
  const bytes = Buffer.from(content);
  async function* open(start, end) {
    for (let at = start, turn = 0; at < end; turn++) {
      const next = Math.min(end, at + sizes[turn % sizes.length]);
      yield bytes.subarray(at, next);
      at = next;
    }
  }
  const source = {
    passes: 0,
    open: () => (source.passes++, open(0, bytes.length)),
    ranges: { size: bytes.length, open },
  };
  return source;
}

export const schemaOf = (fields) => fields && t.record(fields).type;
export const texts = (...names) => Object.fromEntries(names.map((name) => [name, t.string().optional()]));

export function checkBatches(batches, fields, options = {}) {
  const checkerFor = compileRecordChecker({ schema: schemaOf(fields), unknownFields: "keep", read: options });
  const rows = [];
  const rejects = [];
  for (const { reading, records } of batches) {
    for (const record of records) {
      const { value, extra, problems } = checkerFor(reading)(record);
      if (problems.length > 0) rejects.push({ ...record, ...problems[0], reading });
      else rows.push(extra ? { ...value, _extra: { ...extra } } : value);
    }
  }
  return {
    rows,
    rejects,
    faults: rejects.map(({ line, code }) => `${line} ${code}`),
    reading: batches.at(-1)?.reading,
  };
}

export async function batchesOf(source, request) {
  const learned = request.learned ?? new Map();
  for (;;) {
    try {
      const batches = [];
      for await (const batch of readText(source, { options: {}, ...request, learned })) batches.push(batch);
      return batches;
    } catch (error) {
      if (!(error instanceof ReadAgain) || request.lookAhead) throw error;
    }
  }
}

/** Reads and checks a file, as the file function does. */
export async function read(content, fields, options = {}, { sizes = undefined, lookAhead = false } = {}) {
  const source = sourceOf(content, sizes);
  const batches = await batchesOf(source, { options, schema: schemaOf(fields), lookAhead });
  return { ...checkBatches(batches, fields, options), passes: source.passes };
}

/** The rows of a file that must have no rejects. */
export async function rowsOf(content, fields, options = {}) {
  const { rows, faults } = await read(content, fields, options);
  expect(faults).toEqual([]);
  return rows;
}

/** Reads with no schema, as inference does. */
export async function readBare(content, options = {}) {
  const batches = await batchesOf(sourceOf(content), { options });
  const records = batches.flatMap((batch) => batch.records);
  return { ...batches.at(-1).reading, records, values: records.map(({ value }) => value) };
}
