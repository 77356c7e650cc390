import type { Command } from "commander";
import { connectPubSub } from "../../shared/cloud/pubsub";
import type { Join } from "../../shared/config/pipeline";
import { joinSource } from "../../shared/rows/lineage";
import { Refusal } from "../../shared/rows/values/refusal";
import { toTimestamp } from "../../shared/rows/values/times";
import {
  action,
  cloudOption,
  examples,
  pickNamed,
  requireConfig,
  UsageError,
  type CommonOptions,
} from "../support/command";
import { awaitOutcomes, describeOutcome, fromNowOn, wentIn, type Outcome } from "../support/outcomes";
import { print } from "../support/output";
import { withProgress } from "../support/progress";
import { withSession, type Session } from "../support/session";

interface JoinOptions extends CommonOptions {
  at?: string;
}

export function register(program: Command): void {
  program
    .command("join")
    .summary("run a join now, and wait")
    .description(
      "Runs a join now, and waits. A run for a time that has run already, or before the latest, changes nothing.",
    )
    .argument("<name>", "the join")
    .option("--at <time>", "the run's scheduled time, such as 2025-05-23T08:30:00Z (default: now)")
    .option(...cloudOption)
    .addHelpText("after", examples("rowgate join contacts"))
    .action(action(join));
}

async function join(options: JoinOptions, name: string): Promise<boolean> {
  const config = await requireConfig(options);
  const chosen = pickNamed(config.pipeline.joins, name, "join");
  const outcomes = await withSession(config, options, (session) => runJoinNow(session, chosen, options.at));
  for (const outcome of outcomes)
    print(options.json ? JSON.stringify(outcome) : `${name}: ${describeOutcome(outcome)}`);
  return outcomes.every(wentIn);
}

export async function runJoinNow(session: Session, { name }: Join, at = new Date().toISOString()): Promise<Outcome[]> {
  const scheduledTime = toTimestamp(at);
  if (scheduledTime instanceof Refusal) throw new UsageError(`--at: ${scheduledTime.message}`);
  const since = fromNowOn();
  const client = connectPubSub(session.connection);
  try {
    await client.topic(session.pipeline.joinTopic).publishMessage({ json: { join: name, scheduledTime } });
  } finally {
    await client.close();
  }
  return withProgress("Joining", undefined, () =>
    awaitOutcomes(session, name, [joinSource(name, scheduledTime)], since),
  );
}
