import { createReadStream, mkdirSync, readdirSync, rmSync, type ReadStream } from "node:fs";
import { join } from "node:path";
import { ApiError, invalid, notFound } from "../support/api-error";
import type { EmulatorClock } from "../support/clock";
import { DurableMap } from "../support/durable-map";
import { Blob } from "./blob";
import type {
  BucketResource,
  NewObject,
  NotificationResource,
  ObjectResource,
  ObjectSettings,
  Preconditions,
} from "./resources";

interface Bucket {
  resource: BucketResource;
  notifications: NotificationResource[];
}

interface Generation {
  resource: ObjectResource;
  blob: string;
}

export type Publish = (topic: string, data: Buffer, attributes: Record<string, string>) => void;

/** Cloud Storage's buckets and objects, in a folder. */
export class StorageStore {
  private readonly buckets: DurableMap<Bucket>;
  private readonly generations: DurableMap<Generation>;
  private readonly live = new Map<string, ObjectResource>();
  private readonly blobFolder: string;
  private lastGeneration = 0;

  constructor(
    folder: string,
    private readonly clock: EmulatorClock,
    private readonly publish: Publish,
  ) {
    this.buckets = new DurableMap(join(folder, "buckets.jsonl"));
    this.generations = new DurableMap(join(folder, "objects.jsonl"));
    this.blobFolder = join(folder, "blobs");
    mkdirSync(this.blobFolder, { recursive: true });
    const unfinished = new Set(readdirSync(this.blobFolder));
    for (const { resource, blob } of this.generations.values()) {
      if (!resource.timeDeleted) this.live.set(`${resource.bucket}/${resource.name}`, resource);
      this.lastGeneration = Math.max(this.lastGeneration, Number(resource.generation));
      unfinished.delete(blob);
    }
    for (const blob of unfinished) rmSync(join(this.blobFolder, blob));
  }

  close(): void {
    this.buckets.close();
    this.generations.close();
  }

  listBuckets(): BucketResource[] {
    return this.buckets.values().map(({ resource }) => resource);
  }

  bucket(name: string): Bucket {
    const bucket = this.buckets.get(name);
    if (!bucket) throw notFound("The specified bucket does not exist.");
    return bucket;
  }

  /** Creates the bucket, or changes the settings given. */
  putBucket(settings: BucketResource, notifications?: NotificationResource[]): BucketResource {
    const { name = "" } = settings;
    const isLegal =
      /^[a-z0-9][a-z0-9._-]{1,220}[a-z0-9]$/.test(name) && name.split(".").every((part) => part.length <= 63);
    if (!isLegal || /^goog|google/.test(name)) throw invalid(`Invalid bucket name: '${name}'`);
    const earlier = this.buckets.get(name);
    const resource = {
      kind: "storage#bucket",
      id: name,
      location: "US",
      timeCreated: this.clock.iso(),
      ...earlier?.resource,
      ...settings,
    };
    resource.location = resource.location.toUpperCase();
    this.buckets.set(name, { resource, notifications: notifications ?? earlier?.notifications ?? [] });
    return resource;
  }

  deleteBucket(name: string): void {
    if (this.list(name, true).length > 0)
      throw new ApiError(409, "conflict", "The bucket you tried to delete is not empty.");
    this.buckets.delete(name);
  }

  list(bucket: string, withVersions = false): ObjectResource[] {
    this.bucket(bucket);
    const all = withVersions ? this.generations.values().map(({ resource }) => resource) : [...this.live.values()];
    return all.filter((object) => object.bucket === bucket);
  }

  findLive(bucket: string, name: string): ObjectResource | undefined {
    return this.live.get(`${bucket}/${name}`);
  }

  get(bucket: string, name: string, generation?: string, preconditions: Preconditions = {}): ObjectResource {
    this.bucket(bucket);
    const id = `${bucket}/${name}`;
    const object = generation ? this.generations.get(`${id}/${generation}`)?.resource : this.live.get(id);
    if (!object) throw notFound(`No such object: ${id}`);
    checkPreconditions(object, preconditions);
    return object;
  }

  read(object: ObjectResource, range?: { start: number; end: number }): ReadStream {
    return createReadStream(join(this.blobFolder, this.generations.get(object.id)?.blob ?? "gone"), range);
  }

  /** Refuses what `commit` would, before any bytes are sent. */
  checkWritable({ bucket, name }: NewObject, preconditions: Preconditions): void {
    this.bucket(bucket);
    if (!name) throw new ApiError(400, "required", "Required parameter: name");
    if (Buffer.byteLength(name) > 1024 || /[\r\n]|^\.\.?$|^\.well-known\/acme-challenge\//.test(name)) {
      throw invalid("The specified object name is not valid.");
    }
    checkPreconditions(this.findLive(bucket, name), preconditions);
  }

  newBlob(): Blob {
    return new Blob(this.blobFolder);
  }

  commit(object: NewObject, blob: Blob, preconditions: Preconditions = {}): ObjectResource {
    const { bucket, name, componentCount } = object;
    const checksums = blob.checksums();
    try {
      this.checkWritable(object, preconditions);
      for (const [key, label] of [
        ["crc32c", "CRC32C"],
        ["md5Hash", "MD5 hash"],
      ] as const) {
        if (object[key] && object[key] !== checksums[key]) {
          throw invalid(`Provided ${label} "${object[key]}" doesn't match calculated ${label} "${checksums[key]}".`);
        }
      }
    } catch (error) {
      blob.discard();
      throw error;
    }
    this.lastGeneration = Math.max(this.lastGeneration + 1, this.clock.now() * 1000);
    const generation = String(this.lastGeneration);
    const now = this.clock.iso();
    const resource: ObjectResource = {
      kind: "storage#object",
      id: `${bucket}/${name}/${generation}`,
      bucket,
      name,
      generation,
      metageneration: "1",
      ...settingsOf(object),
      contentType: object.contentType ?? "application/octet-stream",
      size: String(blob.size),
      ...(componentCount ? { crc32c: checksums.crc32c, componentCount } : checksums),
      storageClass: "STANDARD",
      timeCreated: now,
      updated: now,
    };
    const replaced = this.findLive(bucket, name);
    this.generations.set(resource.id, { resource, blob: blob.id });
    if (replaced) this.remove(replaced, false);
    this.live.set(`${bucket}/${name}`, resource);
    this.notify("OBJECT_FINALIZE", resource, replaced && { overwroteGeneration: replaced.generation });
    return resource;
  }

  update(object: ObjectResource, settings: ObjectSettings): ObjectResource {
    const metadata = settings.metadata && { ...object.metadata, ...settings.metadata };
    const metageneration = String(Number(object.metageneration) + 1);
    this.change(object, { ...settingsOf({ ...settings, metadata }), metageneration, updated: this.clock.iso() });
    this.notify("OBJECT_METADATA_UPDATE", object);
    return object;
  }

  /** A versioned bucket keeps the generation, unless it was named. */
  remove(object: ObjectResource, isNamed: boolean): void {
    if (!object.timeDeleted) this.live.delete(`${object.bucket}/${object.name}`);
    const isKept = !isNamed && this.bucket(object.bucket).resource.versioning?.enabled;
    if (isKept) this.change(object, { timeDeleted: this.clock.iso() });
    else {
      const blob = this.generations.get(object.id)?.blob;
      this.generations.delete(object.id);
      if (blob) rmSync(join(this.blobFolder, blob), { force: true });
    }
    this.notify(isKept ? "OBJECT_ARCHIVE" : "OBJECT_DELETE", object);
  }

  private change(object: ObjectResource, changes: Partial<ObjectResource>): void {
    const stored = this.generations.get(object.id);
    if (stored) this.generations.set(object.id, { ...stored, resource: Object.assign(object, changes) });
  }

  private notify(eventType: string, object: ObjectResource, more?: Record<string, string>): void {
    for (const notification of this.bucket(object.bucket).notifications) {
      const { id, topic, payload_format, event_types, object_name_prefix = "", custom_attributes } = notification;
      if (event_types?.includes(eventType) === false || !object.name.startsWith(object_name_prefix)) continue;
      this.publish(
        topic.replace("//pubsub.googleapis.com/", ""),
        Buffer.from(payload_format === "NONE" ? "" : JSON.stringify(object)),
        {
          ...custom_attributes,
          ...more,
          eventType,
          eventTime: this.clock.iso(),
          bucketId: object.bucket,
          objectId: object.name,
          objectGeneration: object.generation,
          payloadFormat: payload_format,
          notificationConfig: `projects/_/buckets/${object.bucket}/notificationConfigs/${id}`,
        },
      );
    }
  }
}

function settingsOf({
  contentType,
  contentEncoding,
  cacheControl,
  contentDisposition,
  metadata,
}: ObjectSettings): ObjectSettings {
  const settings = { contentType, contentEncoding, cacheControl, contentDisposition, metadata };
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined));
}

function checkPreconditions(object: ObjectResource | undefined, preconditions: Preconditions): void {
  const { generation = "0", metageneration } = object ?? {};
  const { ifGenerationMatch = generation, ifMetagenerationMatch = metageneration } = preconditions;
  if (ifGenerationMatch !== generation || ifMetagenerationMatch !== metageneration) {
    throw new ApiError(412, "conditionNotMet", "At least one of the pre-conditions you specified did not hold.");
  }
  if (
    preconditions.ifGenerationNotMatch === generation ||
    (object && preconditions.ifMetagenerationNotMatch === metageneration)
  ) {
    throw new ApiError(304, "notModified", "Not Modified");
  }
}
