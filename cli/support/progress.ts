import { Presets, SingleBar } from "cli-progress";
import { harmless } from "./output";

export interface Progress {
  advance(amount: number): void;
  stop(): void;
}

const quietMilliseconds = 400;

/** A bar on standard error, shown only in a terminal and only once the work proves long. With no total, it shows the time taken. */
export function startProgress(label: string, total?: number): Progress {
  const format = total ? "{label} {bar} {percentage}%" : "{label} {duration_formatted}";
  const bar = new SingleBar(
    { format, clearOnComplete: true, linewrap: true, stream: process.stderr },
    Presets.shades_classic,
  );
  let done = 0;
  const timer = setTimeout(() => bar.start(total ?? 1, done, { label: harmless(label) }), quietMilliseconds);
  if (!process.stderr.isTTY) clearTimeout(timer);
  return {
    advance: (amount) => bar.update((done += amount)),
    stop() {
      clearTimeout(timer);
      bar.stop();
    },
  };
}

export async function withProgress<Result>(
  label: string,
  total: number | undefined,
  work: (progress: Progress) => Promise<Result>,
): Promise<Result> {
  const progress = startProgress(label, total);
  try {
    return await work(progress);
  } finally {
    progress.stop();
  }
}

export async function* metered(bytes: AsyncIterable<Uint8Array>, progress: Progress): AsyncGenerator<Uint8Array> {
  for await (const chunk of bytes) {
    progress.advance(chunk.length);
    yield chunk;
  }
}
