import { existsSync } from "node:fs";
import { join, resolve } from "node:path";

const folder = process.env.ROWGATE_CORPUS ?? resolve(__dirname, "../../../shared/corpus");

export const hasCorpus = existsSync(folder);
export const corpusPath = (...parts) => join(folder, ...parts);

/** `describe`, or a skip that says why. The body runs only where the corpus is. */
export function describeWithCorpus(title, body) {
  if (hasCorpus) return describe(title, body);
  process.stderr.write(`Skipping "${title}": there is no corpus of public files. Name its folder in ROWGATE_CORPUS.\n`);
  test.skip(`${title} (no corpus)`, () => undefined);
}
