import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import type { Request, Response } from "express";
import { ApiError } from "../support/api-error";
import type { ObjectResource } from "./resources";
import type { StorageStore } from "./store";

export async function sendMedia(
  store: StorageStore,
  object: ObjectResource,
  request: Request,
  response: Response,
): Promise<void> {
  const size = Number(object.size);
  const isGzipped = object.contentEncoding === "gzip";
  const keepsGzip = /gzip/.test(request.get("accept-encoding") ?? "") || /no-transform/.test(object.cacheControl ?? "");
  const isTranscoded = isGzipped && !keepsGzip;
  // Transcoding silently ignores a range, as Google's does.
  const ranges = isTranscoded ? undefined : request.range(size);
  if (ranges === -1)
    throw new ApiError(416, "requestedRangeNotSatisfiable", "The requested range cannot be satisfied.");
  const range = typeof ranges === "object" ? ranges[0] : undefined;

  response.setHeader("Content-Type", object.contentType ?? "application/octet-stream");
  response.set({
    // The console shares this origin, so an uploaded page must never run.
    "Content-Disposition": "attachment",
    "X-Content-Type-Options": "nosniff",
    "x-goog-generation": object.generation,
    "x-goog-metageneration": object.metageneration,
    "x-goog-stored-content-length": object.size,
    "x-goog-stored-content-encoding": object.contentEncoding ?? "identity",
    "x-goog-hash": [`crc32c=${object.crc32c}`, ...(object.md5Hash ? [`md5=${object.md5Hash}`] : [])].join(","),
  });
  if (isTranscoded) return pipeline(store.read(object), createGunzip(), response);
  if (object.contentEncoding) response.set("Content-Encoding", object.contentEncoding);
  if (range) response.status(206).set("Content-Range", `bytes ${range.start}-${range.end}/${size}`);
  response.set("Content-Length", String(range ? range.end - range.start + 1 : size));
  // A reader may stop early, which is no error of the service's.
  await pipeline(store.read(object, range), response).catch(() => response.destroy());
}
