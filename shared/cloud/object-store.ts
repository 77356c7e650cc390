import { createHash } from "node:crypto";
import { Storage, type FileMetadata } from "@google-cloud/storage";
import type { Clock } from "../support/clock";
import { clientOptions } from "./client-options";
import type { Connection } from "./connection";
import { unlessStatus } from "./errors";
import { withRetries } from "./retry";

/** One generation of an object. */
export interface StoredObject {
  bucket: string;
  name: string;
  generation: string;
  size: number;
  timeCreated: string;
  crc32c?: string;
  md5Hash?: string;
  contentEncoding?: string;
}

/** The end is not included. */
export interface ByteRange {
  start: number;
  end: number;
}

export interface Versioned<Value> {
  value: Value;
  generation: string;
}

/** Stands for "no object has this name" in a precondition. */
export const absent = "0";

export function describeObject(metadata: FileMetadata): StoredObject {
  const { bucket = "", name = "", generation, size, timeCreated = "", crc32c, md5Hash, contentEncoding } = metadata;
  return {
    bucket,
    name,
    generation: String(generation),
    size: Number(size),
    timeCreated,
    crc32c,
    md5Hash,
    contentEncoding,
  };
}

/** Cloud Storage, where a missing object and a lost race are answers and not errors. */
export class ObjectStore {
  readonly client: Storage;

  constructor(
    connection: Connection,
    private readonly clock: Clock,
  ) {
    this.client = new Storage({ ...clientOptions(connection, "storage"), retryOptions: { autoRetry: false } });
  }

  async describe(bucket: string, name: string, generation?: string): Promise<StoredObject | undefined> {
    const found = await this.unless(404, () => this.client.bucket(bucket).file(name, { generation }).getMetadata());
    return found && describeObject(found[0]);
  }

  /** Streams that very generation. A checksum mismatch is thrown at the end. */
  open({ bucket, name, generation }: StoredObject, range?: ByteRange): AsyncIterable<Uint8Array> {
    return this.client
      .bucket(bucket)
      .file(name, { generation })
      .createReadStream(range && { start: range.start, end: range.end - 1 });
  }

  /** Writes only if the object is at this generation, and says whether it was. False may be a retry meeting its own write. */
  async write(
    bucket: string,
    name: string,
    data: Buffer,
    ifGenerationMatch: string,
    contentType: string,
  ): Promise<boolean> {
    // The server checks the MD5, which costs a third of the client's own CRC32C.
    const metadata = { contentType, md5Hash: createHash("md5").update(data).digest("base64") };
    const options = { resumable: false, validation: false, metadata, preconditionOpts: { ifGenerationMatch } };
    const save = async (): Promise<true> => {
      await this.client.bucket(bucket).file(name).save(data, options);
      return true;
    };
    return (await this.unless(412, save)) ?? false;
  }

  writeJson(bucket: string, name: string, value: unknown, ifGenerationMatch: string): Promise<boolean> {
    return this.write(bucket, name, Buffer.from(JSON.stringify(value)), ifGenerationMatch, "application/json");
  }

  async readJson<Value>(bucket: string, name: string, generation?: string): Promise<Value | undefined> {
    const found = await this.unless(404, () => this.client.bucket(bucket).file(name, { generation }).download());
    return found && (JSON.parse(found[0].toString()) as Value);
  }

  /** For a compare-and-swap. */
  async readVersioned<Value>(bucket: string, name: string): Promise<Versioned<Value> | undefined> {
    for (;;) {
      const object = await this.describe(bucket, name);
      if (!object) return undefined;
      const value = await this.readJson<Value>(bucket, name, object.generation);
      if (value !== undefined) return { value, generation: object.generation };
    }
  }

  async remove(bucket: string, name: string): Promise<void> {
    await this.unless(404, () => this.client.bucket(bucket).file(name).delete());
  }

  /** The names that start with a prefix, in order. */
  async list(bucket: string, prefix: string, most = Infinity): Promise<string[]> {
    const names: string[] = [];
    let pageToken: string | undefined;
    do {
      const query = { prefix, pageToken, autoPaginate: false, maxResults: Math.min(most - names.length, 1000) };
      const [files, next] = await withRetries(this.clock, () => this.client.bucket(bucket).getFiles(query));
      names.push(...files.map(({ name }) => name));
      pageToken = (next as { pageToken?: string } | null)?.pageToken;
    } while (pageToken && names.length < most);
    return names;
  }

  private unless<Result>(status: number, request: () => Promise<Result>): Promise<Result | undefined> {
    return unlessStatus(status, withRetries(this.clock, request));
  }
}
