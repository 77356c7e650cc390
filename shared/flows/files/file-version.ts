import type { StoredObject } from "../../cloud/object-store";
import { fileSource } from "../../rows/lineage";

export type FileVersion = Pick<StoredObject, "bucket" | "name" | "generation">;

export function sourceOf({ bucket, name, generation }: FileVersion): string {
  return fileSource(bucket, name, generation);
}

/** The file that a source names, or is a member of. */
export function parseFileSource(source: string): FileVersion | undefined {
  const [, bucket, name, generation] = /^gs:\/\/([^/]+)\/([^#]+)#(\d+)/.exec(source) ?? [];
  return bucket && name && generation ? { bucket, name: decodeURIComponent(name), generation } : undefined;
}
