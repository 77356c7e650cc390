import { messageOf } from "../../support/objects";
import { UnreadableFile, type ByteSource } from "../types";

export const mebibyte = 2 ** 20;

/** The most that is held in memory as one piece: an Avro block, a Parquet page, a file with no ranged reads. */
export const maxPieceBytes = 128 * mebibyte;

const alwaysAllowedBytes = 256 * mebibyte;
const mostAllowedBytes = 32 * 1024 * mebibyte;
const maxRatio = 500;

/** Counts what one pass over a file has decompressed, in all its layers and members. */
export class Budget {
  private spent = 0;

  constructor(private readonly limit: number) {}

  static forFile(size: number | undefined, given: number | undefined): Budget {
    return new Budget(given ?? Math.min(mostAllowedBytes, Math.max(alwaysAllowedBytes, (size ?? Infinity) * maxRatio)));
  }

  /** Refuses ahead of time what a header announces. */
  expect(bytes: number): void {
    if (this.spent + bytes <= this.limit) return;
    throw new UnreadableFile(
      `It decompresses to more than ${sizeText(this.limit)}. Split it, or raise read.maxDecompressedBytes.`,
    );
  }

  spend(bytes: number): void {
    this.expect(bytes);
    this.spent += bytes;
  }

  /** A source of decompressed bytes, each of which counts once however often it is read. */
  meter(open: () => AsyncIterable<Uint8Array>): ByteSource {
    let furthest = 0;
    const reach = (position: number): void => {
      if (position > furthest) this.spend(position - furthest);
      furthest = Math.max(furthest, position);
    };
    return {
      async *open() {
        let position = 0;
        for await (const chunk of open()) {
          reach((position += chunk.length));
          yield chunk;
        }
      },
    };
  }
}

export function sizeText(bytes: number): string {
  return bytes < mebibyte ? `${bytes} bytes` : `${Math.floor(bytes / mebibyte).toLocaleString("en")} MiB`;
}

/** For what a decoder throws. An error of the source must never come here, since that is to be retried. */
export function damaged(what: string, cause: unknown): UnreadableFile {
  if (cause instanceof UnreadableFile) return cause;
  return new UnreadableFile(`The ${what} is cut off or damaged (${messageOf(cause)}). Make it and send it again.`);
}

/** Runs a decoder that reads nothing from the source. */
export function decoding<Result>(what: string, decode: () => Result): Result {
  try {
    return decode();
  } catch (error) {
    throw damaged(what, error);
  }
}
