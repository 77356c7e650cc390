import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

/** A folder, removed after the run, that holds these files. A value that is neither text nor bytes is written as JSON. */
export function scratchFolder(files = {}) {
  const folder = mkdtempSync(join(process.env.ROWGATE_SCRATCH ?? tmpdir(), "rowgate-test-"));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(
      join(folder, name),
      typeof content === "string" || Buffer.isBuffer(content) ? content : JSON.stringify(content),
    );
  }
  return folder;
}
