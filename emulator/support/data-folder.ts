import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const formatVersion = 1;

/** Makes the folder, or checks that this release can read it. */
export function openDataFolder(folder: string): void {
  const marker = join(folder, "format.json");
  if (!existsSync(marker)) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, ".gitignore"), "*\n");
    writeFileSync(marker, `${JSON.stringify({ version: formatVersion })}\n`);
  }
  const { version } = JSON.parse(readFileSync(marker, "utf8")) as { version: number };
  if (version > formatVersion) {
    throw new Error(
      `${folder} has format version ${version}, and this release reads up to ${formatVersion}. Upgrade Rowgate.`,
    );
  }
}
