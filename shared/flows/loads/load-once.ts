import { digest } from "../../support/digest";
import type { Context } from "../context";
import { newPlanId, Round } from "./round";
import { runLoads, throwIfTableLags, type LoadOptions, type LoadPlan } from "./run-loads";
import { rowsIn, Staging } from "./staging";

export interface LoadedOnce {
  status: "loaded" | "failed";
  reason?: string;
  rows_loaded: number;
  rows_rejected: number;
  job_ids: string[];
}

/**
 * Appends what `fill` stages, once for this key, however many attempts there are and whenever they die. `fill` runs
 * only if no attempt has committed rows that can still load. After `failed`, another call tries again.
 */
export async function loadOnce(
  context: Context,
  key: string,
  fill: (staging: Staging) => Promise<void>,
  options: Pick<LoadOptions, "createDisposition"> = {},
): Promise<LoadedOnce> {
  const folder = `manifests/${digest(context.pipeline.environment, "rows", key)}`;
  for (let number = 1; ; number++) {
    const round = new Round<LoadPlan, LoadedOnce>(context, `${folder}/${number}`);
    const earlier = await round.readManifest();
    const closed = earlier && (await round.readOutcome());
    if (closed?.status === "loaded") return closed;
    if (closed) continue;

    const plan = earlier ?? (await round.commit({ id: newPlanId(), loads: await Staging.collect(context, fill) }));
    const result = await runLoads(context, plan, options);
    const outcome: LoadedOnce = {
      status: result.end === "loaded" ? "loaded" : "failed",
      reason: result.refusal?.reason,
      rows_loaded: rowsIn(result.done, "rows"),
      rows_rejected: rowsIn(result.done, "rejects"),
      job_ids: result.jobIds,
    };
    if (result.end !== "stuck") await round.close(plan, outcome);
    if (result.end === "cancelled" || (result.end === "refused" && earlier)) continue;
    await throwIfTableLags(context, result);
    return outcome;
  }
}
