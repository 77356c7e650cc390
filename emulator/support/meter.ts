import type { EmulatorClock } from "./clock";

interface Use {
  key: string;
  at: number;
  amount: number;
}

/** Counts what each key has used within a sliding window of the clock. */
export class Meter {
  /** Oldest first. */
  private readonly uses = new Set<Use>();
  private readonly totals = new Map<string, number>();

  constructor(
    private readonly clock: EmulatorClock,
    private readonly windowMilliseconds: number,
  ) {}

  /** Spends the amount if it fits under the limit, and says whether it did. */
  spend(key: string, limit: number, amount = 1): boolean {
    if (limit === Infinity) return true;
    const now = this.clock.now();
    for (const use of this.uses) {
      if (use.at > now - this.windowMilliseconds) break;
      this.uses.delete(use);
      this.add(use.key, -use.amount);
    }
    if ((this.totals.get(key) ?? 0) + amount > limit) return false;
    this.uses.add({ key, at: now, amount });
    this.add(key, amount);
    return true;
  }

  private add(key: string, amount: number): void {
    const total = (this.totals.get(key) ?? 0) + amount;
    if (total === 0) this.totals.delete(key);
    else this.totals.set(key, total);
  }
}
