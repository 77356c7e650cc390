import { absent, type ObjectStore } from "./object-store";

const partLength = 8 * 1024 * 1024;

/** Writes JSON Lines as a run of small objects, so that memory stays constant and each upload can be retried alone. */
export class StagedWriter {
  readonly objects: string[] = [];
  rows = 0;
  /** Characters that wait for the next part. */
  length = 0;
  private lines: string[] = [];
  private upload: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly store: ObjectStore,
    private readonly bucket: string,
    /** Unique to the attempt. */
    private readonly prefix: string,
  ) {}

  add(json: string): void {
    this.lines.push(json);
    this.length += json.length;
    this.rows++;
  }

  /** Uploads a full part, and waits only for the one before it. */
  async drain(): Promise<void> {
    if (this.length >= partLength) await this.flush();
  }

  async finish(): Promise<void> {
    if (this.lines.length > 0) await this.flush();
    await this.upload;
  }

  /** Waits for an upload under way, and gives all that may have been written. */
  async abandon(): Promise<string[]> {
    await this.upload.catch(() => undefined);
    return this.objects;
  }

  /** Starts to upload what has been added, as one part. */
  async flush(): Promise<void> {
    const data = Buffer.from(this.lines.length > 0 ? `${this.lines.join("\n")}\n` : "");
    this.lines = [];
    this.length = 0;
    await this.upload;
    const name = `${this.prefix}-${this.objects.length + 1}.jsonl`;
    this.objects.push(name);
    this.upload = this.store.write(this.bucket, name, data, absent, "application/x-ndjson");
    // A failure surfaces at the next wait. Left unhandled until then, it would end the instance.
    this.upload.catch(() => undefined);
  }
}
