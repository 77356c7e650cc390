import type { DatasetRef, TableRef } from "../config/pipeline";
import type { Parameter, Statement } from "../sql/quote";
import type { BigQueryApi } from "./bigquery-api";
import { statusOf, type ErrorProto } from "./errors";

export type JobConfiguration = { load: Record<string, unknown> } | { query: Record<string, unknown> };

interface JobResource {
  status?: { state?: string; errorResult?: ErrorProto };
  statistics?: { load?: { outputRows?: string }; query?: { dmlStats?: { insertedRowCount?: string } } };
}

export interface EndedJob {
  id: string;
  /** False where an earlier or overlapping attempt started it. */
  startedHere: boolean;
  error?: ErrorProto;
  rowsWritten: number;
}

export function loadConfiguration(destinationTable: TableRef, sourceUris: string[]): JobConfiguration {
  const dispositions = { createDisposition: "CREATE_NEVER", writeDisposition: "WRITE_APPEND" };
  return { load: { destinationTable, sourceUris, sourceFormat: "NEWLINE_DELIMITED_JSON", ...dispositions } };
}

export function queryConfiguration({ sql, parameters = {} }: Statement, defaultDataset?: DatasetRef): JobConfiguration {
  const queryParameters = Object.entries(parameters).map(([name, parameter]) => ({ name, ...describe(parameter) }));
  const named = queryParameters.length > 0 ? { parameterMode: "NAMED", queryParameters } : {};
  return { query: { query: sql, useLegacySql: false, defaultDataset, ...named } };
}

function describe({ type, value }: Parameter): object {
  if (!Array.isArray(value)) return { parameterType: { type }, parameterValue: { value } };
  const arrayValues = value.map((each) => ({ value: each }));
  return { parameterType: { type: "ARRAY", arrayType: { type } }, parameterValue: { arrayValues } };
}

/** Starts the job, or follows the one that has this id already, until it ends. So an id runs at most once. */
export async function runJob(api: BigQueryApi, id: string, configuration: JobConfiguration): Promise<EndedJob> {
  const { location, clock } = api;
  const jobReference = { projectId: api.connection.project, jobId: id, location };
  const started = await api
    .request<JobResource>({ method: "POST", path: "/jobs", body: JSON.stringify({ jobReference, configuration }) })
    .catch((error: unknown) => {
      if (statusOf(error) !== 409) throw error;
    });

  let job = started ?? {};
  for (let pause = 10; job.status?.state !== "DONE"; pause = Math.min(pause * 1.5, 2000)) {
    await clock.sleep(pause);
    job = await api.request<JobResource>({ path: `/jobs/${id}`, query: { location } });
  }
  const { load, query } = job.statistics ?? {};
  const rowsWritten = Number(load?.outputRows ?? query?.dmlStats?.insertedRowCount ?? 0);
  return { id, startedHere: started !== undefined, error: job.status.errorResult, rowsWritten };
}
