import { stat } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { loadConfig, type LoadedConfig } from "../../shared/config/load";
import { messageOf } from "../../shared/support/objects";

export interface ConfigListener {
  /** May throw, and then the config counts as broken. */
  apply(config: LoadedConfig): Promise<void>;
  broke(message: string): void;
}

const lookMilliseconds = 200;
const looksBetweenRetries = 5;

/**
 * Loads the config again when it, or a file that it draws on, is saved. It polls, since editors replace files
 * in ways that watchers miss. Returns a function that stops it.
 */
export function watchConfig(first: LoadedConfig, listener: ConfigListener): () => Promise<void> {
  let isStopped = false;

  async function watch(): Promise<void> {
    let files = filesOf(first);
    let seen = await stampOf(files);
    let error: string | undefined;
    for (let looks = 1; !isStopped; looks++) {
      await sleep(lookMilliseconds);
      const stamp = await stampOf(files);
      // The mend for a broken config may be in a file that the last good one did not draw on.
      if (stamp === seen && (error === undefined || looks % looksBetweenRetries !== 0)) continue;
      seen = stamp;
      try {
        const config = await loadConfig(first.path);
        await listener.apply(config);
        error = undefined;
        if (String(filesOf(config)) !== String(files)) seen = await stampOf((files = filesOf(config)));
      } catch (thrown) {
        if (messageOf(thrown) !== error) listener.broke((error = messageOf(thrown)));
      }
    }
  }

  const watching = watch();
  return () => {
    isStopped = true;
    return watching;
  };
}

function filesOf({ files, lock }: LoadedConfig): string[] {
  return [...files.filter((file) => !file.includes("node_modules")), lock.path];
}

async function stampOf(files: string[]): Promise<string> {
  const stamps = files.map((file) =>
    stat(file).then(
      ({ mtimeMs, size }) => `${mtimeMs}:${size}`,
      () => "gone",
    ),
  );
  return String(await Promise.all(stamps));
}
