import { setTimeout as sleep } from "node:timers/promises";
import { BigQueryApi } from "../../shared/cloud/bigquery-api";
import type { Connection, Endpoints } from "../../shared/cloud/connection";
import type { Log } from "../../shared/cloud/log";
import { queryRows } from "../../shared/cloud/query";
import type { LoadedConfig } from "../../shared/config/load";
import type { Pipeline } from "../../shared/config/pipeline";
import type { Statement } from "../../shared/sql/quote";
import { systemClock } from "../../shared/support/clock";
import type { PlainObject } from "../../shared/support/objects";
import type { CommonOptions } from "./command";
import { dataFolder, findDev, isFolderLocked, type Backlog, type LocalLink } from "./dev-link";
import { note } from "./output";

const cloudWaitMinutes = 15;
const lockWaitSeconds = 60;

/** A command's way to the services: the emulator's, or with `--cloud` Google's. */
export class Session {
  readonly connection: Connection;
  readonly bigquery: BigQueryApi;

  constructor(
    readonly pipeline: Pipeline,
    private readonly local?: LocalLink,
  ) {
    const endpoints: Endpoints = local?.endpoints ?? {};
    this.connection = { project: pipeline.project, caller: "cli", endpoints };
    this.bigquery = new BigQueryApi(this.connection, pipeline.location, systemClock);
  }

  get isLocal(): boolean {
    return this.local !== undefined;
  }

  query(statement: Statement): Promise<PlainObject[]> {
    return queryRows(this.bigquery, statement, this.pipeline.dataset);
  }

  /**
   * Asks until there is an answer. `isSettled` tells the asker that the functions have dealt with
   * every event, which only the emulator can know.
   */
  async waitFor<Answer>(ask: (isSettled: boolean) => Promise<Answer | undefined>): Promise<Answer> {
    const deadline = Date.now() + cloudWaitMinutes * 60_000;
    for (;;) {
      const backlog = await this.pause();
      const answer = await ask(backlog?.active === 0 && backlog.retrying === 0);
      if (answer !== undefined) return answer;
      if (backlog?.active === 0) {
        throw new Error(
          "A function has not taken the event yet; its log says why. The event is kept, and will be delivered again.",
        );
      }
      if (!backlog && Date.now() > deadline) {
        throw new Error(
          `There is no outcome after ${cloudWaitMinutes} minutes. The event is kept; see the function's log.`,
        );
      }
    }
  }

  /** Waits two seconds, or less if the emulator falls idle. */
  private async pause(): Promise<Backlog | undefined> {
    const until = Date.now() + 2000;
    for (;;) {
      const backlog = await this.local?.backlog();
      if (backlog?.active === 0 || Date.now() > until) return backlog;
      await sleep(20);
    }
  }
}

/** Runs work against the running `dev`, or else an emulator started for it on the same data. */
export async function withSession<Result>(
  config: LoadedConfig,
  { cloud }: CommonOptions,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  const { pipeline } = config;
  if (cloud) return work(new Session(pipeline));
  const folder = dataFolder(config);
  const log: Log = (_, message, fields) =>
    void (["retry", "bad_event"].includes(String(fields?.event)) && note(message));

  for (const deadline = Date.now() + lockWaitSeconds * 1000; Date.now() < deadline; await sleep(200)) {
    const dev = await findDev(folder);
    if (dev) return work(new Session(pipeline, dev));
    const { startLocalStack } = await import("./local-stack.js");
    const stack = await startLocalStack(pipeline, { folder, log }).catch((error: unknown) => {
      if (!isFolderLocked(error)) throw error;
    });
    if (!stack) continue;
    try {
      return await work(
        new Session(pipeline, {
          endpoints: stack.endpoints,
          backlog: () => Promise.resolve(stack.emulator.pushBacklog()),
        }),
      );
    } finally {
      await stack.close();
    }
  }
  throw new Error(
    `Another command has held ${folder} for ${lockWaitSeconds} s. Wait for it, or run \`rowgate dev\` so that commands can share it.`,
  );
}
