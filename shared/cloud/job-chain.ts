import type { BigQueryApi } from "./bigquery-api";
import { classifyReason, ServiceError } from "./errors";
import { followJob, runJob, type EndedJob, type JobConfiguration } from "./jobs";
import { backOff, maxTries } from "./retry";

export interface ChainOptions {
  /** The job number to begin with. */
  from?: number;
  /** Asked before each later job starts. False ends the chain with nothing. */
  mayStart?(jobNumber: number): Promise<boolean>;
  /** Go on past a job of an earlier attempt that failed for good, in the hope that its cause was mended. */
  retryRefused?: boolean;
}

// A fault that lasts for days leaves too many failed jobs to walk through in one invocation.
const longChain = 5;

export function chainJobId(baseId: string, jobNumber: number): string {
  return `${baseId}_${jobNumber}`;
}

/**
 * Runs `baseId_1`, `baseId_2` and so on, moving on only once a job is known to have failed. Every attempt walks
 * the same ids, so the work takes effect once. Gives the job that succeeded or failed for good, and throws where
 * the event should come again later.
 */
export async function runJobChain(
  api: BigQueryApi,
  baseId: string,
  configuration: JobConfiguration,
  options: ChainOptions = {},
): Promise<EndedJob | undefined> {
  let ownFailures = 0;
  for (let jobNumber = options.from ?? 1; ; jobNumber++) {
    const job = await runJob(api, chainJobId(baseId, jobNumber), configuration);
    if (!job.error) return job;
    const failure = classifyReason(job.error.reason);
    if (failure === "permanent" && (job.startedHere || !options.retryRefused)) return job;
    if (job.startedHere) {
      if (failure === "setup" || ++ownFailures === maxTries) throw new ServiceError(`Job ${job.id} failed`, job.error);
      await backOff(api.clock, ownFailures);
    } else if (jobNumber >= longChain) {
      jobNumber = Math.max(jobNumber, (await lastUsed(api, baseId, jobNumber)) - 1);
    }
    if (options.mayStart && !(await options.mayStart(jobNumber + 1))) return undefined;
  }
}

/** A job's id is used only after all before it have failed, so the search may leap. */
async function lastUsed(api: BigQueryApi, baseId: string, used: number): Promise<number> {
  for (let step = 1; step > 0;) {
    if (await followJob(api, chainJobId(baseId, used + step))) [used, step] = [used + step, step * 2];
    else step >>= 1;
  }
  return used;
}

/** The job of a chain that succeeded, if one did. It starts none. */
export async function findSucceeded(api: BigQueryApi, baseId: string): Promise<EndedJob | undefined> {
  for (let jobNumber = 1; ; jobNumber++) {
    const job = await followJob(api, chainJobId(baseId, jobNumber));
    if (!job?.error) return job;
  }
}
