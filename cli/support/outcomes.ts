import type { Problem } from "../../shared/formats/types";
import { quoteTable, type Parameter } from "../../shared/sql/quote";
import { currentViewRef } from "../../shared/sql/views";
import { counted, describeProblems, note } from "./output";
import type { Session } from "./session";

/** A row of the ledger, as commands print it. */
export interface Outcome {
  name: string;
  source: string;
  status: string;
  rows_loaded: number;
  rows_rejected: number;
  reason: string | null;
  job_ids: string[];
}

export interface Reject {
  source: string;
  record: number | string;
  line: number | string | null;
  errors: Problem[];
}

const rejectsShown = 10;

/** A lower bound for what happens from now on, with room for a clock that is off. It lets BigQuery prune partitions. */
export function fromNowOn(): Parameter {
  return { type: "TIMESTAMP", value: new Date(Date.now() - 3_600_000).toISOString() };
}

/** Waits until the ledger has an outcome for each source, and gives them in the same order. */
export function awaitOutcomes(session: Session, name: string, sources: string[], since: Parameter): Promise<Outcome[]> {
  const sql = `SELECT name, source, status, rows_loaded, rows_rejected, reason, job_ids FROM ${quoteTable(session.pipeline.ledger.ref)}
    WHERE finished_at >= @since AND name = @name AND source IN UNNEST(@sources) ORDER BY finished_at`;
  const parameters: Record<string, Parameter> = {
    since,
    name: { type: "STRING", value: name },
    sources: { type: "STRING", value: sources },
  };
  return session.waitFor(async () => {
    const rows = await session.query({ sql, parameters });
    const latest = new Map(
      rows.map((row) => [
        row.source,
        { ...row, rows_loaded: Number(row.rows_loaded), rows_rejected: Number(row.rows_rejected) } as Outcome,
      ]),
    );
    const outcomes = sources.flatMap((source) => latest.get(source) ?? []);
    return outcomes.length === sources.length ? outcomes : undefined;
  });
}

export function describeOutcome({ status, rows_loaded, rows_rejected, reason }: Outcome): string {
  if (status !== "loaded") return `${status}. ${reason}`;
  return `loaded ${counted(rows_loaded, "row")}${rows_rejected > 0 ? `, rejected ${rows_rejected.toLocaleString("en")}` : ""}`;
}

export function wentIn({ status, rows_rejected }: Outcome): boolean {
  return status !== "failed" && rows_rejected === 0;
}

/** Shows the first few rejects of these sources. `placeOf` names each for the user. */
export async function noteRejects(
  session: Session,
  inputs: string[],
  sources: string[],
  total: number,
  placeOf: (reject: Reject) => string,
): Promise<void> {
  if (total === 0) return;
  const view = currentViewRef(session.pipeline.rejects);
  const sql = `SELECT source, record, line, errors FROM ${quoteTable(view)}
    WHERE input IN UNNEST(@inputs) AND source IN UNNEST(@sources) ORDER BY source, record LIMIT ${rejectsShown}`;
  const rejects = await session.query({
    sql,
    parameters: { inputs: { type: "STRING", value: inputs }, sources: { type: "STRING", value: sources } },
  });
  for (const reject of rejects as unknown as Reject[]) note(`${placeOf(reject)}: ${describeProblems(reject.errors)}`);
  if (total > rejects.length) note(`See them all with: rowgate query "SELECT * FROM ${view.tableId}"`);
}
