import { createHash, randomUUID } from "node:crypto";
import { createReadStream, rmSync } from "node:fs";
import { open, type FileHandle } from "node:fs/promises";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buf as crc32c } from "crc-32/crc32c";

/** Where an object's bytes are: in a file of the folder, or, if they are few, in the journal as base64. */
export type Content = { file: string } | { inline: string };

const maxInlineBytes = 4096;

export function readContent(folder: string, content: Content, range?: { start: number; end: number }): Readable {
  if ("file" in content) return createReadStream(join(folder, content.file), range);
  const bytes = Buffer.from(content.inline, "base64").subarray(range?.start, range && range.end + 1);
  return Readable.from([bytes], { objectMode: false });
}

export function removeContent(folder: string, content: Content): void {
  if ("file" in content) rmSync(join(folder, content.file), { force: true });
}

/** An object's bytes on their way to disk. The file's name is random, so no object name can lead out of the folder. */
export class Blob {
  size = 0;
  private readonly id = randomUUID();
  private unwritten: Uint8Array[] = [];
  private crc = 0;
  private readonly md5 = createHash("md5");

  constructor(private readonly folder: string) {}

  get content(): Content {
    return this.size > maxInlineBytes
      ? { file: this.id }
      : { inline: Buffer.concat(this.unwritten).toString("base64") };
  }

  async append(bytes: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<this> {
    let file: FileHandle | undefined;
    try {
      for await (const chunk of bytes) {
        this.unwritten.push(chunk);
        if (this.size + chunk.length > maxInlineBytes) {
          file ??= await open(join(this.folder, this.id), "a");
          for (const each of this.unwritten) await file.appendFile(each);
          this.unwritten = [];
        }
        this.size += chunk.length;
        this.crc = crc32c(chunk, this.crc);
        this.md5.update(chunk);
      }
    } finally {
      await file?.close();
    }
    return this;
  }

  checksums(): { crc32c: string; md5Hash: string } {
    const crc = Buffer.alloc(4);
    crc.writeInt32BE(this.crc);
    return { crc32c: crc.toString("base64"), md5Hash: this.md5.copy().digest("base64") };
  }

  discard(): void {
    removeContent(this.folder, this.content);
  }
}
