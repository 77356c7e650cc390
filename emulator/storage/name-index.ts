/** Sorted keys, so that a listing reads only its own range. */
export class NameIndex {
  private readonly keys: string[];

  constructor(keys: string[]) {
    this.keys = keys.sort();
  }

  add(key: string): void {
    this.keys.splice(this.positionOf(key), 0, key);
  }

  delete(key: string): void {
    const position = this.positionOf(key);
    if (this.keys[position] === key) this.keys.splice(position, 1);
  }

  /** The keys with this prefix, from `start` on. Change nothing while reading them. */
  *range(prefix: string, start: string): Generator<string> {
    for (let position = this.positionOf(start > prefix ? start : prefix); ; position++) {
      const key = this.keys[position];
      if (!key?.startsWith(prefix)) return;
      yield key;
    }
  }

  private positionOf(key: string): number {
    let [low, high] = [0, this.keys.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.keys[middle] ?? "") < key) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
