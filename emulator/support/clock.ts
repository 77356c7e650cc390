interface Timer {
  at: number;
  action: () => void;
  timeout?: NodeJS.Timeout;
}

const longestTimeout = 2 ** 31 - 1;

/** Runs with real time, and can also be moved forward, which fires whatever falls due on the way. */
export class EmulatorClock {
  private offset: number;
  private readonly timers = new Set<Timer>();

  constructor(startAt = Date.now()) {
    this.offset = startAt - Date.now();
  }

  now(): number {
    return Date.now() + this.offset;
  }

  iso(): string {
    return new Date(this.now()).toISOString();
  }

  /** Returns a function that cancels it. */
  after(milliseconds: number, action: () => void): () => void {
    const timer: Timer = { at: this.now() + Math.round(milliseconds), action };
    this.timers.add(timer);
    this.arm(timer);
    return () => this.cancel(timer);
  }

  /** Milliseconds until the next timer, if there is one. */
  get untilNext(): number | undefined {
    const next = this.next();
    return next && Math.max(0, next.at - this.now());
  }

  advance(milliseconds: number): void {
    const endOffset = this.offset + Math.round(milliseconds);
    for (;;) {
      const next = this.next();
      if (!next || next.at > Date.now() + endOffset) break;
      this.offset = Math.max(this.offset, next.at - Date.now());
      this.fire(next);
    }
    this.offset = endOffset;
    for (const timer of this.timers) this.arm(timer);
  }

  stop(): void {
    for (const timer of this.timers) this.cancel(timer);
  }

  private next(): Timer | undefined {
    return [...this.timers].reduce<Timer | undefined>((a, b) => (a && a.at <= b.at ? a : b), undefined);
  }

  private arm(timer: Timer): void {
    clearTimeout(timer.timeout);
    const onTimeout = (): void => (this.now() >= timer.at ? this.fire(timer) : this.arm(timer));
    timer.timeout = setTimeout(onTimeout, Math.min(Math.max(timer.at - this.now(), 0), longestTimeout)).unref();
  }

  private fire(timer: Timer): void {
    this.cancel(timer);
    timer.action();
  }

  private cancel(timer: Timer): void {
    clearTimeout(timer.timeout);
    this.timers.delete(timer);
  }
}
