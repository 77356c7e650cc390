import type { Context } from "./context";

// A push is delivered again after this, whatever the function's own timeout.
const ackDeadlineSeconds = 600;

/** An invocation's time. Work stops well before the end, to leave room for storing what it has done. */
export class TimeBudget {
  private readonly length: number;
  private readonly startedAt: number;
  private stopAt: number;

  constructor(private readonly context: Context) {
    this.length = Math.min(context.pipeline.functions["file-arrival"].timeoutSeconds, ackDeadlineSeconds) * 1000;
    this.startedAt = context.clock.now();
    this.stopAt = this.startedAt + 0.6 * this.length;
  }

  get isSpent(): boolean {
    return this.context.clock.now() >= this.stopAt;
  }

  /** So late that no new work would be stored in time. The first minute is always given, to allow for a cold start. */
  get isOverdrawn(): boolean {
    return this.context.clock.now() - this.startedAt > Math.max(0.75 * this.length, 60_000);
  }

  /** For when the time went on catching up, so that each invocation still gets somewhere. */
  allowSomeMore(): void {
    this.stopAt = Math.max(this.stopAt, this.context.clock.now() + 0.15 * this.length);
  }
}
