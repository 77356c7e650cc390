import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";

const csv = "id,name\n1,Zoë\n";

/** One row in each format whose reader loads a library. */
export const samples = {
  "a.csv": () => csv,
  "latin.csv": () => Buffer.from(csv, "latin1"),
};
