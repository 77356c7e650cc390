import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { repository } from "../support/cli";

const pagesIn = (folder) =>
  readdirSync(join(repository, folder), { recursive: true })
    .filter((file) => file.endsWith(".md"))
    .map((file) => join(folder, file));

/** Relative to the repository. */
export const pages = ["README.md", ...pagesIn("docs"), ...pagesIn("examples")];

export const readPage = (page) => readFileSync(join(repository, page), "utf8");

/** The fenced blocks of a page. A fence may name a file, as in ```csv file=sales.csv. */
export function blocksOf(page) {
  const text = readPage(page);
  return [...text.matchAll(/^```(\w*)(?: file=(\S+))?\n([^]*?)^```$/gm)].map(
    ({ 1: language, 2: file, 3: code, index }) => ({
      language,
      file,
      code,
      place: `${page}:${text.slice(0, index).split("\n").length}`,
    }),
  );
}
