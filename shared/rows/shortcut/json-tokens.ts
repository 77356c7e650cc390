import { parseExactJson } from "../../formats/exact-json";
import type { Tape } from "./tape";

const quote = 0x22;
const backslash = 0x5c;
// Far below the limit on a record's nesting, of which the value is only a part.
const maxDepth = 100;

/** A key as it was last written, with its quotes and its colon. */
export class Key {
  private readonly words: Int32Array;
  private readonly length: number;

  constructor(bytes: Buffer) {
    this.length = bytes.length;
    // The last word overlaps the one before it.
    this.words = Int32Array.from({ length: Math.ceil(bytes.length / 4) }, (_, index) =>
      bytes.readInt32LE(Math.min(index * 4, bytes.length - 4)),
    );
  }

  /** Steps over the key if it comes next. */
  isTaken(tape: Tape): boolean {
    const { words, length } = this;
    const { sourceView, at } = tape;
    const last = words.length - 1;
    for (let index = 0; index < last; index++) {
      if (sourceView.getInt32(at + index * 4, true) !== words[index]) return false;
    }
    if (sourceView.getInt32(at + length - 4, true) !== words[last]) return false;
    tape.at = at + length;
    return true;
  }
}

/** The place after the string that opens at `start`, or -1. */
export function afterString(source: Buffer, start: number): number {
  for (let at = start + 1; source[at]! >= 0x20; at += source[at] === backslash && source[at + 1]! >= 0x20 ? 2 : 1) {
    if (source[at] === quote) return at + 1;
  }
  return -1;
}

/** Parses the value that comes next, and steps over it. It gives undefined for what is not JSON. */
export function takeValue(tape: Tape): unknown {
  const { source } = tape;
  let { at } = tape;
  for (let depth = 0; ;) {
    const byte = source[at]!;
    if (byte < 0x20 || depth > maxDepth) return undefined;
    const isCloser = byte === 0x5d || byte === 0x7d;
    if (depth === 0 && (isCloser || byte === 0x2c)) break;
    if (isCloser) depth--;
    else if (byte === 0x5b || byte === 0x7b) depth++;
    at = byte === quote ? afterString(source, at) : at + 1;
    if (at === -1) return undefined;
  }
  const text = source.toString("utf8", tape.at, at);
  tape.at = at;
  try {
    return parseExactJson(text);
  } catch {
    return undefined;
  }
}
