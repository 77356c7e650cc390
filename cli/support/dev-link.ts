import { readFile, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Emulator } from "../../emulator/emulator";
import type { Endpoints } from "../../shared/cloud/connection";
import type { LoadedConfig } from "../../shared/config/load";

export type Backlog = ReturnType<Emulator["pushBacklog"]>;

/** How a command reaches an emulator, in this process or in a running `rowgate dev`. */
export interface LocalLink {
  endpoints: Endpoints;
  backlog(): Promise<Backlog>;
}

interface DevStatus {
  folder: string;
  endpoints: Endpoints;
  backlog: Backlog;
}

const statusPath = "/rowgate/v1/status";

export function dataFolder({ path }: LoadedConfig): string {
  return join(dirname(path), ".rowgate");
}

/** Lets other commands find this emulator. Returns a function that withdraws it. */
export async function announceDev(
  folder: string,
  emulator: Emulator,
  endpoints: Endpoints,
): Promise<() => Promise<void>> {
  emulator.routes.get(statusPath, (_, response) =>
    response.json({ folder, endpoints, backlog: emulator.pushBacklog() } satisfies DevStatus),
  );
  await writeFile(join(folder, "dev.json"), JSON.stringify({ version: 1, endpoint: emulator.endpoint }));
  return () => rm(join(folder, "dev.json"), { force: true });
}

export async function findDev(folder: string): Promise<LocalLink | undefined> {
  try {
    const { endpoint } = JSON.parse(await readFile(join(folder, "dev.json"), "utf8")) as { endpoint: string };
    const url = `http://127.0.0.1:${new URL(endpoint).port}${statusPath}`;
    const status = async (): Promise<DevStatus> => (await (await fetch(url)).json()) as DevStatus;
    const { folder: served, endpoints } = await status();
    // A dev that was killed leaves its file, and another may have its port by now.
    return served === folder ? { endpoints, backlog: async () => (await status()).backlog } : undefined;
  } catch {
    return undefined;
  }
}

export function isFolderLocked(error: unknown): boolean {
  return (
    error instanceof Error && /set lock on file|already open in|being used by another process/i.test(error.message)
  );
}
