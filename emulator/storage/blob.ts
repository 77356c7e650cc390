import { createHash, randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { buf as crc32c } from "crc-32/crc32c";

/** An object's bytes on their way to disk. The file's name is random, so no object name can lead out of the folder. */
export class Blob {
  readonly id = randomUUID();
  size = 0;
  private crc = 0;
  private readonly md5 = createHash("md5");

  constructor(private readonly folder: string) {}

  async append(bytes: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<this> {
    const file = await open(join(this.folder, this.id), "a");
    try {
      for await (const chunk of bytes) {
        await file.appendFile(chunk);
        this.size += chunk.length;
        this.crc = crc32c(chunk, this.crc);
        this.md5.update(chunk);
      }
    } finally {
      await file.close();
    }
    return this;
  }

  checksums(): { crc32c: string; md5Hash: string } {
    const crc = Buffer.alloc(4);
    crc.writeInt32BE(this.crc);
    return { crc32c: crc.toString("base64"), md5Hash: this.md5.copy().digest("base64") };
  }

  discard(): void {
    rmSync(join(this.folder, this.id), { force: true });
  }
}
