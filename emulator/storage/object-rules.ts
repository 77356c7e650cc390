import { ApiError, invalid } from "../support/api-error";
import type { NewObject, ObjectResource, Preconditions } from "./resources";

const maxMetadataBytes = 8192;

export function checkBucketName(name: string): void {
  const isLegal =
    /^[a-z0-9][a-z0-9._-]{1,220}[a-z0-9]$/.test(name) && name.split(".").every((part) => part.length <= 63);
  if (!isLegal || /^goog|google/.test(name)) throw invalid(`Invalid bucket name: '${name}'`);
}

export function checkNewObject({ name, metadata }: NewObject): void {
  if (!name) throw new ApiError(400, "required", "Required parameter: name");
  if (Buffer.byteLength(name) > 1024 || /[\r\n]|^\.\.?$|^\.well-known\/acme-challenge\//.test(name)) {
    throw invalid("The specified object name is not valid.");
  }
  const pairs = Object.entries(metadata ?? {}).flat();
  if (Buffer.byteLength(pairs.join("")) > maxMetadataBytes)
    throw invalid(`The custom metadata exceeds the maximum of ${maxMetadataBytes} bytes.`);
}

export function checkChecksums(given: NewObject, found: { crc32c: string; md5Hash: string }): void {
  for (const [key, label] of [
    ["crc32c", "CRC32C"],
    ["md5Hash", "MD5 hash"],
  ] as const) {
    if (given[key] && given[key] !== found[key]) {
      throw invalid(`Provided ${label} "${given[key]}" doesn't match calculated ${label} "${found[key]}".`);
    }
  }
}

export function writtenTooOften(id: string): ApiError {
  return new ApiError(
    429,
    "rateLimitExceeded",
    `The object ${id} exceeded the rate limit for object mutation operations (create, update, and delete). Please reduce your request rate. See https://cloud.google.com/storage/docs/gcs429.`,
  );
}

export function checkPreconditions(object: ObjectResource | undefined, preconditions: Preconditions): void {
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
