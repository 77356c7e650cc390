// A config may have been bundled with another copy of this class, so instanceof will not do.
const mark = Symbol.for("rowgate.RetryableError");

/** Throw it from `map` to have the whole file, message or join run tried again. Any other error rejects the record. */
export class RetryableError extends Error {
  override readonly name: string = "RetryableError";

  static {
    Object.defineProperty(this.prototype, mark, { value: true });
  }
}

export function isRetryable(error: unknown): boolean {
  return typeof error === "object" && error !== null && mark in error;
}
