import { once } from "node:events";
import { InvalidArgumentError, type Command } from "commander";
import type { Log } from "../../shared/cloud/log";
import { messageOf } from "../../shared/support/objects";
import { action, examples, requireConfig, UsageError, type CommonOptions } from "../support/command";
import { announceDev, dataFolder, isFolderLocked } from "../support/dev-link";
import { note, print } from "../support/output";

interface DevOptions extends CommonOptions {
  port: number;
}

export function register(program: Command): void {
  program
    .command("dev")
    .summary("run the emulator and the three functions")
    .description(
      "Runs the emulator and the three functions until stopped. The data is kept in .rowgate/ beside the config.",
    )
    .option("--port <number>", "the first of five ports in a row; 0 picks free ones", parsePort, 4680)
    .addHelpText("after", examples("rowgate dev", "rowgate dev --port 0 --json"))
    .action(action(dev));
}

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_531) return Number(text);
  throw new InvalidArgumentError("It must be a number from 0 to 65531.");
}

async function dev(options: DevOptions): Promise<boolean> {
  const config = await requireConfig(options);
  const { pipeline } = config;
  const folder = dataFolder(config);
  const log: Log = (severity, message, fields) =>
    note(
      options.json
        ? JSON.stringify({ severity, message, ...fields })
        : `${new Date().toTimeString().slice(0, 8)} ${severity.padEnd(7)} ${message}`,
    );

  const { startLocalStack } = await import("../support/local-stack.js");
  const stack = await startLocalStack(pipeline, { folder, port: options.port, log, runSchedules: true }).catch(
    (error: unknown) => {
      if (isFolderLocked(error)) throw new UsageError(`Another rowgate is using ${folder}. Stop it first.`);
      if (/EADDRINUSE/.test(messageOf(error)))
        throw new UsageError(
          `A port from ${options.port} to ${options.port + 4} is taken. Choose others with --port, or any with --port 0.`,
        );
      throw error;
    },
  );
  const { emulator, functions } = stack;
  const withdraw = await announceDev(folder, emulator, stack.endpoints);
  const stopped = Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);

  const { endpoint, pubsub } = emulator;
  const addresses = {
    project: pipeline.project,
    endpoint,
    pubsub,
    bucket: pipeline.landingBucket,
    console: null,
    functions,
  };
  if (options.json) print(JSON.stringify(addresses));
  else {
    const lines = {
      Project: pipeline.project,
      "Storage, BigQuery": endpoint,
      "Pub/Sub": pubsub,
      "Landing bucket": pipeline.landingBucket,
      ...functions,
    };
    for (const [label, value] of Object.entries(lines)) print(`${label.padEnd(19)}${value}`);
    note("Ready. Use rowgate load, publish, join and query in another terminal. Ctrl-C stops.");
  }

  await stopped;
  await withdraw();
  await stack.close();
  return true;
}
