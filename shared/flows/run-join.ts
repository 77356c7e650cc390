import { queryConfiguration } from "../cloud/jobs";
import type { Join } from "../config/pipeline";
import { tableName } from "../config/site";
import { joinSource } from "../rows/lineage";
import { joinStatement } from "../sql/join";
import { isoNow } from "../support/clock";
import { digest } from "../support/digest";
import type { Context } from "./context";
import { replaceInOrder } from "./head";
import { recordOutcome, type Outcome } from "./ledger";

/** Runs a join once for its scheduled time, which is an ISO timestamp in UTC with microseconds. */
export async function runJoin(context: Context, join: Join, scheduledTime: string): Promise<void> {
  const startedAt = isoNow(context.clock);
  const destination = digest(tableName(join.table.ref), join.table.epoch);
  const key = digest(context.pipeline.environment, join.name, destination, scheduledTime);
  const job = await replaceInOrder(context, destination, {
    order: scheduledTime,
    baseId: `rowgate_join_${key}`,
    configuration: queryConfiguration(joinStatement(join, scheduledTime)),
  });

  let outcome: Outcome = { status: "skipped", reason: "A run scheduled for a later time has replaced the table." };
  if (job?.error)
    outcome = { status: "failed", reason: `BigQuery refused the join: ${job.error.message}`, job_ids: [job.id] };
  else if (job) outcome = { status: "loaded", rows_loaded: job.rowsWritten, job_ids: [job.id] };
  const source = joinSource(join.name, scheduledTime);
  await recordOutcome(
    context,
    { kind: "join", key, name: join.name, source, received_at: scheduledTime, started_at: startedAt },
    outcome,
  );
}
