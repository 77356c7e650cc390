import { createReadStream } from "node:fs";
import { createInterface } from "node:readline";

/** Contenders may spell one value differently, so long as BigQuery would store the same. */
const canonical = {
  INT64: String,
  NUMERIC: (value) => String(value).replace(/\.0*$|(\.\d*?[1-9])0+$/, "$1"),
  FLOAT64: Number,
  TIMESTAMP: (value) => Date.parse(value.replace(" ", "T").replace(/(?:\+00|Z)?$/, "Z")),
};

function isSame(fields, left, right) {
  return fields.every(({ name, type, mode, fields: inner }) => {
    const same = (a, b) => {
      if (a === b || a == null || b == null) return (a ?? null) === (b ?? null);
      return inner ? isSame(inner, a, b) : type in canonical && canonical[type](a) === canonical[type](b);
    };
    const [a, b] = [left[name], right[name]];
    return mode === "REPEATED" ? a.length === b.length && a.every((item, index) => same(item, b[index])) : same(a, b);
  });
}

export async function* rowsIn(path) {
  for await (const line of createInterface({ input: createReadStream(path) })) yield JSON.parse(line);
}

/** Fails unless each of the named `sources` holds `count` rows, and all hold the same ones in the same order. */
export async function assertRowsAgree(fields, count, sources) {
  const names = Object.keys(sources);
  const readers = Object.values(sources).map((rows) =>
    (rows[Symbol.asyncIterator] ?? rows[Symbol.iterator]).call(rows),
  );
  for (let number = 1; number <= count + 1; number++) {
    let first;
    for (const [index, reader] of readers.entries()) {
      const { done = false, value } = await reader.next();
      if (done !== number > count) throw new Error(`${names[index]} gave ${done ? "under" : "over"} ${count} rows.`);
      first ??= value;
      if (done || index === 0 || isSame(fields, first, value)) continue;
      const both = `${names[0]}: ${JSON.stringify(first)}\n${names[index]}: ${JSON.stringify(value)}`;
      throw new Error(`Row ${number} differs.\n${both}`);
    }
  }
}
