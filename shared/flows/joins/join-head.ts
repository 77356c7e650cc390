import { classifyReason, ServiceError } from "../../cloud/errors";
import { chainJobId } from "../../cloud/job-chain";
import { followJob, runJob, type EndedJob, type JobConfiguration } from "../../cloud/jobs";
import type { Versioned } from "../../cloud/object-store";
import { absent } from "../../cloud/preconditions";
import { backOff, maxTries } from "../../cloud/retry";
import { isWholeTable, subtract, type Span } from "../../sql/spans";
import type { Context } from "../context";
import { checkVersion } from "../stored-format";

const headVersion = 1;
const spansRemembered = 200;

/** A run's wish to replace partitions of a result. */
export interface Claim {
  /** The scheduled time. */
  order: string;
  /** The same for every attempt at the run. */
  baseId: string;
  spans: Span[];
  /** The part of them in which no more late rows are expected. */
  settles?: Span;
}

/** Where a run stands: one of its jobs has succeeded, or these spans, if any, are still its to replace. */
export type Standing = { done: EndedJob } | { done?: undefined; spans: Span[]; nextJobId: string };

interface Replaced extends Span {
  order: string;
}

interface HeadJob extends Omit<Claim, "baseId"> {
  id: string;
  configuration: JobConfiguration;
}

interface Head {
  version: number;
  /** Which run last replaced which partitions, oldest run first. */
  replaced: Replaced[];
  /** Where the next windowed run must start at the latest, so as to leave no hole. */
  resumeFrom?: string;
  /** The one job that may touch the result now. */
  job?: HeadJob;
}

/**
 * Orders the runs of one result by compare-and-swap. No job starts unless the head names it, the head moves on
 * only once that job has ended, and a run gets only the partitions that no later run has replaced.
 */
export class JoinHead {
  private readonly name: string;

  constructor(
    private readonly context: Context,
    destination: string,
  ) {
    this.name = `heads/join-${destination}.json`;
  }

  /** The first run to ask leaves its own start, so that the next makes up for it if it never succeeds. */
  async resumeFrom(ownStart: string): Promise<string> {
    for (;;) {
      const { value: head, generation } = await this.readAtRest();
      if (head.resumeFrom !== undefined) return head.resumeFrom;
      if (await this.write({ ...head, resumeFrom: ownStart }, generation)) return ownStart;
    }
  }

  async standing(claim: Claim): Promise<Standing> {
    return this.standingIn((await this.readAtRest()).value, claim);
  }

  async replacedAfter(order: string): Promise<Span[]> {
    return laterThan(order, (await this.readAtRest()).value);
  }

  /** Gives the job that succeeded or failed for good, or nothing if later runs have left this one no partition. */
  async replace(claim: Claim, configure: (spans: Span[]) => JobConfiguration): Promise<EndedJob | undefined> {
    for (let failures = 0; ;) {
      const { value: head, generation } = await this.readAtRest();
      const standing = await this.standingIn(head, claim);
      if (standing.done || standing.spans.length === 0) return standing.done;
      const { spans, nextJobId: id } = standing;
      const job: HeadJob = { id, order: claim.order, spans, settles: claim.settles, configuration: configure(spans) };
      if (!(await this.write({ ...head, job }, generation))) continue;

      const ended = await runJob(this.context.bigquery, id, job.configuration);
      const now = await this.read();
      if (now.value.job?.id === id) await this.write(after(now.value, ended), now.generation);
      const failure = ended.error && classifyReason(ended.error.reason);
      if (!ended.error || failure === "permanent") return ended;
      if (failure === "setup" || ++failures === maxTries) throw new ServiceError(`Job ${id} failed`, ended.error);
      await backOff(this.context.clock, failures);
    }
  }

  private async standingIn(head: Head, { order, baseId, spans }: Claim): Promise<Standing> {
    for (let jobNumber = 1; ; jobNumber++) {
      const nextJobId = chainJobId(baseId, jobNumber);
      const job = await followJob(this.context.bigquery, nextJobId);
      if (job?.error) continue;
      if (job) return { done: job };
      const byLaterRuns = laterThan(order, head);
      // A run with no window cannot spare the partitions that a later one with a window has replaced.
      const isShutOut = spans.some(isWholeTable) && byLaterRuns.length > 0;
      return { spans: isShutOut ? [] : subtract(spans, byLaterRuns), nextJobId };
    }
  }

  /** The head as it is once its job has ended. The job's owner may be about to start it, so it is started here too. */
  private async readAtRest(): Promise<Versioned<Head>> {
    const { value: head, generation } = await this.read();
    const ended = head.job && (await runJob(this.context.bigquery, head.job.id, head.job.configuration));
    return { value: ended ? after(head, ended) : head, generation };
  }

  private async read(): Promise<Versioned<Head>> {
    const store = await this.context.storage();
    const head = await store.readVersioned<Head>(this.context.pipeline.stagingBucket, this.name);
    if (head) checkVersion(head.value, headVersion, this.name);
    return head ?? { value: { version: headVersion, replaced: [] }, generation: absent };
  }

  private async write(head: Head, generation: string): Promise<boolean> {
    return (await this.context.storage()).writeJson(this.context.pipeline.stagingBucket, this.name, head, generation);
  }
}

function laterThan(order: string, { replaced }: Head): Span[] {
  return replaced.filter((span) => span.order > order);
}

function after({ job, ...head }: Head, { error }: EndedJob): Head {
  if (!job || error) return head;
  const { order, spans, settles } = job;
  const replaced = [...subtract(head.replaced, spans), ...spans.map((span) => ({ ...span, order }))];
  replaced.sort((a, b) => (a.order < b.order ? -1 : a.order > b.order ? 1 : 0));
  const { resumeFrom } = head;
  const joinsUp = settles && resumeFrom !== undefined && settles.from <= resumeFrom && resumeFrom < settles.to;
  return { ...head, replaced: shortened(replaced), resumeFrom: joinsUp ? settles.to : resumeFrom };
}

/** The oldest spans become one. That can only turn away a run that is older than all the rest. */
function shortened(replaced: Replaced[]): Replaced[] {
  if (replaced.length <= spansRemembered) return replaced;
  const oldest = replaced.slice(0, 1 - spansRemembered).reduce((all, { from, to, order }) => ({
    from: from < all.from ? from : all.from,
    to: to > all.to ? to : all.to,
    order,
  }));
  return [oldest, ...replaced.slice(1 - spansRemembered)];
}
