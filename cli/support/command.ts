import { stat } from "node:fs/promises";
import type { Command } from "commander";
import type { LoadedConfig } from "../../shared/config/load";
import { suggest } from "../../shared/support/suggest";

/** Ends a command with exit status 2. The message names the fix. */
export class UsageError extends Error {}

export interface CommonOptions {
  config?: string;
  json?: boolean;
  cloud?: boolean;
}

export const cloudOption = ["--cloud", "act on Google Cloud, and not on the emulator"] as const;

export function examples(...lines: string[]): string {
  return `\nExample${lines.length > 1 ? "s" : ""}:\n${lines.map((line) => `  ${line}`).join("\n")}`;
}

/** An action that gets the operands and all options, and says whether all went in. */
export function action<Operands extends unknown[], Options extends CommonOptions>(
  run: (options: Options, ...operands: Operands) => Promise<boolean>,
): (this: Command) => Promise<void> {
  return async function () {
    process.exitCode = (await run(this.optsWithGlobals<Options>(), ...(this.processedArgs as Operands))) ? 0 : 1;
  };
}

export async function requireConfig({ config }: CommonOptions): Promise<LoadedConfig> {
  const { findConfig, loadConfig } = await import("../../shared/config/load.js");
  const path = config ?? findConfig(process.cwd());
  if (path) return loadConfig(path);
  throw new UsageError(
    "There is no rowgate.config.ts, .yaml or .json here or above. Write one, or name one with --config.",
  );
}

export function pickNamed<Entry extends { name: string }>(
  entries: readonly Entry[],
  name: string,
  kind: string,
): Entry {
  const entry = entries.find((each) => each.name === name);
  if (entry) return entry;
  throw new UsageError(
    `There is no ${kind} "${name}". ${suggest(
      name,
      entries.map((each) => each.name),
      `${kind}s`,
    )}`,
  );
}

export async function sizeOfFile(path: string): Promise<number> {
  const stats = await stat(path).catch(() => undefined);
  if (!stats) throw new UsageError(`There is no file ${path}. Correct the path.`);
  if (stats.isDirectory())
    throw new UsageError(`${path} is a folder. Name the files in it, such as ${path.replace(/\/$/, "")}/*.csv.`);
  return stats.size;
}
