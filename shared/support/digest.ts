import { createHash } from "node:crypto";

/** A name that depends on the parts alone. Stored ids are made with it, so it must never change. */
export function digest(...parts: unknown[]): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 32);
}
