import { runJobChain } from "../cloud/job-chain";
import { loadConfiguration } from "../cloud/jobs";
import type { StoredObject } from "../cloud/object-store";
import type { FileInput } from "../config/pipeline";
import { UnreadableFile } from "../formats/types";
import { fileSource } from "../rows/lineage";
import type { JsonValue } from "../schema/types";
import { isoNow } from "../support/clock";
import type { Context } from "./context";
import { recordOutcome, type Outcome, type Subject } from "./ledger";
import { fileKey, Round, type Manifest, type StagedLoad } from "./manifest";
import { settleAll } from "./settle";
import { fileGone, removeStaged, stageFile } from "./stage-file";

/** A notification may carry no more than the object's name and generation. */
export type FileEvent = StoredObject | Pick<StoredObject, "bucket" | "name" | "generation">;

/** Loads a file for each input that matches it. It throws only where the event should come again. */
export async function loadFile(context: Context, event: FileEvent): Promise<void> {
  const { bucket, name, generation } = event;
  if (bucket === context.pipeline.stagingBucket) return;
  const inputs = context.pipeline.inputs
    .filter((input) => input.kind === "files")
    .filter((input) => input.bucket === bucket && input.match(name));
  const file = "size" in event ? event : await (await context.storage()).describe(bucket, name, generation);
  const now = isoNow(context.clock);
  const source = fileSource(bucket, name, generation);
  const subject: Subject = { kind: "file", key: "", source, received_at: file?.timeCreated ?? now, started_at: now };

  if (inputs.length === 0)
    return recordOutcome(context, subject, { status: "skipped", reason: "No input matches this name." });
  await settleAll(
    inputs.map((input) => {
      if (!file)
        return recordOutcome(
          context,
          { ...subject, name: input.name, key: input.name },
          { status: "failed", reason: fileGone },
        );
      return loadForInput(context, input, file, {
        ...subject,
        name: input.name,
        key: fileKey(context.pipeline, input, file),
      });
    }),
  );
}

async function loadForInput(context: Context, input: FileInput, file: StoredObject, subject: Subject): Promise<void> {
  for (let number = 1; ; number++) {
    const round = new Round(context, input, subject.key, number);
    const earlier = await round.readOutcome();
    if (earlier?.status === "failed") continue;
    if (earlier) return noteIfCopy(context, subject, earlier.source);

    let manifest: Manifest;
    try {
      manifest = (await round.readManifest()) ?? (await stageAndCommit(context, round, input, file, subject));
    } catch (error) {
      if (!(error instanceof UnreadableFile)) throw error;
      return recordOutcome(context, subject, { status: "failed", reason: error.message });
    }
    const outcome = await finishRound(context, round, manifest, subject);
    if (outcome.status === "loaded") return noteIfCopy(context, subject, manifest.origin.source);
    if (manifest.origin.source !== subject.source) await recordOutcome(context, subject, outcome);
    return;
  }
}

async function noteIfCopy(context: Context, subject: Subject, loadedSource: string): Promise<void> {
  if (loadedSource === subject.source) return;
  const reason = `The same content was loaded from ${loadedSource}. Set reload: always to load each upload.`;
  await recordOutcome(context, subject, { status: "skipped", reason });
}

async function stageAndCommit(
  context: Context,
  round: Round,
  input: FileInput,
  file: StoredObject,
  subject: Subject,
): Promise<Manifest> {
  const own = await stageFile(context, input, file, {
    source: subject.source,
    receivedAt: file.timeCreated,
    file: file.name,
    captures: input.match(file.name),
  });
  const winner = await round.commit(own);
  const kept = new Set(stagedObjects(winner));
  await removeStaged(
    context,
    stagedObjects(own).filter((name) => !kept.has(name)),
  );
  return winner;
}

function stagedObjects({ loads }: Manifest): string[] {
  return loads.flatMap(({ objects }) => objects);
}

async function finishRound(context: Context, round: Round, manifest: Manifest, subject: Subject): Promise<Outcome> {
  const { origin, startedAt } = manifest;
  const { outcome, isFinal } = await runLoads(context, round, manifest);
  // The ledger comes first: once the round is closed, no later delivery would write it.
  await recordOutcome(
    context,
    { ...subject, source: origin.source, received_at: origin.receivedAt, started_at: startedAt },
    outcome,
  );
  if (isFinal) {
    await round.close(origin.source, outcome);
    await removeStaged(context, stagedObjects(manifest));
  }
  return outcome;
}

/** Once one table has its rows the file can never be staged again, so a later failure leaves the round open. */
async function runLoads(
  context: Context,
  round: Round,
  { loads, reading }: Manifest,
): Promise<{ outcome: Outcome; isFinal: boolean }> {
  const jobIds: string[] = [];
  const done: StagedLoad[] = [];
  const count = (holds: StagedLoad["holds"]): number =>
    done.reduce((sum, load) => sum + (load.holds === holds ? load.rows : 0), 0);
  const soFar = (): Omit<Outcome, "status"> => {
    return {
      rows_loaded: count("rows"),
      rows_rejected: count("rejects"),
      job_ids: jobIds,
      detected: reading as JsonValue | undefined,
    };
  };

  for (const [index, load] of loads.entries()) {
    const uris = load.objects.map((name) => `gs://${context.pipeline.stagingBucket}/${name}`);
    const configuration = loadConfiguration(load.table, uris);
    const job = await runJobChain(context.bigquery, `${round.jobPrefix}_${index}`, configuration, {
      retryRefused: index > 0,
    });
    if (job) jobIds.push(job.id);
    if (job?.error) {
      const reason = `BigQuery refused the rows for ${load.table.tableId}: ${job.error.message}`;
      return { outcome: { ...soFar(), status: "failed", reason }, isFinal: index === 0 };
    }
    done.push(load);
  }
  return { outcome: { ...soFar(), status: "loaded" }, isFinal: true };
}
