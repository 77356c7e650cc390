import { closeSync, existsSync, mkdirSync, openSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";

/** A map that survives a restart: each change is a line of JSON in a journal, which is compacted on opening. */
export class DurableMap<Value> {
  private readonly entries = new Map<string, Value>();
  private journal: number | undefined;

  constructor(path: string) {
    mkdirSync(dirname(path), { recursive: true });
    const bytes = existsSync(path) ? readFileSync(path) : Buffer.alloc(0);
    // A last line with no line end was cut short by a kill, before its request was answered.
    for (let start = 0, end; (end = bytes.indexOf("\n", start)) !== -1; start = end + 1) {
      const [key, value] = JSON.parse(bytes.toString("utf8", start, end)) as [string, Value?];
      if (value === undefined) this.entries.delete(key);
      else this.entries.set(key, value);
    }
    this.journal = openSync(`${path}.new`, "w");
    for (const entry of this.entries) this.append(entry);
    closeSync(this.journal);
    renameSync(`${path}.new`, path);
    this.journal = openSync(path, "a");
  }

  get(key: string): Value | undefined {
    return this.entries.get(key);
  }

  values(): Value[] {
    return [...this.entries.values()];
  }

  set(key: string, value: Value): void {
    this.append([key, value]);
    this.entries.set(key, value);
  }

  delete(key: string): void {
    if (this.entries.delete(key)) this.append([key]);
  }

  close(): void {
    if (this.journal !== undefined) closeSync(this.journal);
    this.journal = undefined;
  }

  private append(entry: [string, Value?]): void {
    if (this.journal === undefined) throw new Error("The emulator has stopped.");
    writeFileSync(this.journal, `${JSON.stringify(entry)}\n`);
  }
}
