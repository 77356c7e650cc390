import { readFile, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import type { Emulator } from "../../emulator/emulator";
import type { Endpoints } from "../../shared/cloud/connection";
import type { LoadedConfig } from "../../shared/config/load";
import { UsageError } from "./command";
import type { LocalStack } from "./local-stack";

export type Backlog = ReturnType<Emulator["pushBacklog"]>;

/** How a command reaches an emulator, in this process or in a running `rowgate dev`. */
export interface LocalLink {
  endpoints: Endpoints;
  backlog(): Promise<Backlog>;
}

interface DevStatus {
  folder: string;
  running: string;
  /** Why it could not take up the config as it was last saved. */
  refusal?: string;
  endpoints: Endpoints;
  backlog: Backlog;
}

const statusPath = "/rowgate/v1/status";

export function dataFolder({ path }: LoadedConfig): string {
  return join(dirname(path), ".rowgate");
}

/** Lets other commands find this emulator. Returns a function that withdraws it. */
export async function announceDev(
  config: LoadedConfig,
  { emulator, endpoints }: LocalStack,
  catchUp: () => Promise<string | undefined>,
): Promise<() => Promise<void>> {
  const folder = dataFolder(config);
  emulator.routes.get(statusPath, async (_, response) => {
    // A command that follows a save must meet the new config.
    const refusal = await catchUp();
    response.json({
      folder,
      running: describe(config),
      refusal,
      endpoints,
      backlog: emulator.pushBacklog(),
    } satisfies DevStatus);
  });
  await writeFile(join(folder, "dev.json"), JSON.stringify({ version: 1, endpoint: emulator.endpoint }));
  return () => rm(join(folder, "dev.json"), { force: true });
}

export async function findDev(folder: string, config: LoadedConfig): Promise<LocalLink | undefined> {
  async function ask(): Promise<DevStatus> {
    const { endpoint } = JSON.parse(await readFile(join(folder, "dev.json"), "utf8")) as { endpoint: string };
    return (await (await fetch(`http://127.0.0.1:${new URL(endpoint).port}${statusPath}`)).json()) as DevStatus;
  }
  // A dev that was killed leaves its file, and another may have its port by now.
  const status = await ask().catch(() => undefined);
  if (status?.folder !== folder) return undefined;
  if (status.running !== describe(config)) {
    throw new UsageError(
      `rowgate dev holds ${folder} for ${status.running}, and this command is for ${describe(config)}. Stop it first.`,
    );
  }
  if (status.refusal)
    throw new UsageError(`rowgate dev still runs an earlier config, since it refused this one.\n${status.refusal}`);
  return { endpoints: status.endpoints, backlog: async () => (await ask()).backlog };
}

function describe({ path, pipeline: { environment } }: LoadedConfig): string {
  return basename(path) + (environment && ` with ROWGATE_ENV=${environment}`);
}

export function isFolderLocked(error: unknown): boolean {
  return (
    error instanceof Error && /set lock on file|already open in|being used by another process/i.test(error.message)
  );
}
