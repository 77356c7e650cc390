import { chainJobId, findSucceeded, runJobChain, type ChainOptions } from "../cloud/job-chain";
import { runJob, type EndedJob, type JobConfiguration } from "../cloud/jobs";
import { absent, type Versioned } from "../cloud/object-store";
import type { Context } from "./context";
import { checkVersion } from "./stored-format";

const headVersion = 1;

/** A job that replaces data. */
export interface Replacement {
  /** Sorts as text, oldest first: it starts with the creation or scheduled time. */
  order: string;
  /** The same for every attempt at this replacement. */
  baseId: string;
  configuration: JobConfiguration;
}

/** Names the one job that may touch a destination now. */
interface Head extends Replacement {
  version: number;
  jobNumber: number;
}

/**
 * Runs a replacement, or gives nothing if a newer one began first. The head moves only once the job that
 * it names has ended, and no job starts unless the head names it, so old data never replaces new.
 */
export async function replaceInOrder(
  context: Context,
  destination: string,
  own: Replacement,
  { retryRefused = true }: Pick<ChainOptions, "retryRefused"> = {},
): Promise<EndedJob | undefined> {
  const store = await context.storage();
  const bucket = context.pipeline.stagingBucket;
  const name = `heads/${destination}.json`;

  async function read(): Promise<Versioned<Head> | undefined> {
    const head = await store.readVersioned<Head>(bucket, name);
    if (head) checkVersion(head.value, headVersion, name);
    return head;
  }

  /** Gives the head once it names this replacement's job `jobNumber`, or a later one. */
  async function claim(jobNumber: number): Promise<Head | undefined> {
    for (;;) {
      const { value: head, generation = absent } = (await read()) ?? {};
      if (head?.baseId === own.baseId) {
        if (head.jobNumber >= jobNumber) return head;
      } else if (head) {
        if (head.order > own.order || jobNumber > 1) return undefined;
        // Its owner may be about to start it, so it is started here too, and seen to its end.
        await runJob(context.bigquery, chainJobId(head.baseId, head.jobNumber), head.configuration);
      }
      const next: Head = { ...own, version: headVersion, jobNumber };
      if (await store.writeJson(bucket, name, next, generation)) return next;
    }
  }

  const head = await claim(1);
  const mayStart = async (jobNumber: number): Promise<boolean> => (await claim(jobNumber)) !== undefined;
  const options = { from: head?.jobNumber, mayStart, retryRefused };
  const job = head && (await runJobChain(context.bigquery, own.baseId, own.configuration, options));
  // An earlier attempt may have done the work before the newer one began.
  return job ?? findSucceeded(context.bigquery, own.baseId);
}
