import { toBigQueryFields, type BigQueryField } from "../schema/bigquery";
import { currentViewRef, currentViewSql, ledgerViewSql, rejectsViewSql } from "../sql/views";
import type { DatasetRef, Partition, Pipeline, Table, TableRef } from "./pipeline";
import { describeSchedules } from "./schedule-resources";
import { describeSubscriptions } from "./subscription-resources";

export type FunctionName = "file-arrival" | "pubsub-message" | "scheduled-join";

/** All that a pipeline needs, as plain data. `infra/` renders it for Terraform, and the emulator creates the same. */
export interface Resources {
  project: string;
  region: string;
  datasets: (DatasetRef & { location: string })[];
  tables: TableResource[];
  views: ViewResource[];
  buckets: BucketResource[];
  topics: { name: string }[];
  subscriptions: SubscriptionResource[];
  schedules: ScheduleResource[];
  functions: FunctionResource[];
}

/** In the shape of BigQuery's REST API. */
export interface TableResource {
  tableReference: TableRef;
  description?: string;
  schema: { fields: BigQueryField[] };
  timePartitioning?: { type: string; field?: string; expirationMs?: string };
  rangePartitioning?: { field: string; range: { start: string; end: string; interval: string } };
  clustering?: { fields: string[] };
}

export interface ViewResource {
  tableReference: TableRef;
  query: string;
}

export interface BucketResource {
  name: string;
  location: string;
  versioned: boolean;
  /** The topic that hears of each new object. */
  notifies?: string;
}

export interface FunctionTarget {
  function: FunctionName;
  path: string;
}

export interface SubscriptionResource {
  name: string;
  topic: string;
  /** Absent for a pull subscription. */
  push?: FunctionTarget;
  ackDeadlineSeconds: number;
  backoffSeconds?: { minimum: number; maximum: number };
  deadLetter?: { topic: string; maxAttempts: number };
}

export interface ScheduleResource {
  name: string;
  cron: string;
  timeZone: string;
  target: FunctionTarget;
  /** Sent as JSON. */
  body: Record<string, string>;
  retries: number;
  attemptDeadlineSeconds: number;
}

export interface FunctionResource {
  name: FunctionName;
}

export function describeResources(pipeline: Pipeline): Resources {
  const { project, region, location, inputs, rejects, ledger } = pipeline;
  const tables = [...pipeline.tables.values(), rejects, ledger];
  const fileInputs = inputs.filter((input) => input.kind === "files");

  const subscriptions = distinct(describeSubscriptions(pipeline), ({ name }) => name);
  const watched = fileInputs.map(({ bucket }) => ({
    name: bucket,
    location,
    versioned: true,
    notifies: pipeline.fileTopic,
  }));

  return {
    project,
    region,
    datasets: distinct(
      tables.map(({ ref }) => ({ projectId: ref.projectId, datasetId: ref.datasetId, location })),
      JSON.stringify,
    ),
    tables: tables.map(describeTable),
    views: [
      ...[...pipeline.tables.values()].map((table) => view(table, currentViewSql(table))),
      view(rejects, rejectsViewSql(rejects)),
      view(ledger, ledgerViewSql(ledger)),
    ],
    buckets: distinct<BucketResource>(
      [...watched, { name: pipeline.stagingBucket, location, versioned: false }],
      ({ name }) => name,
    ),
    topics: [...new Set(subscriptions.map(({ topic }) => topic))].map((name) => ({ name })),
    subscriptions,
    schedules: describeSchedules(pipeline),
    functions: [...new Set(subscriptions.flatMap(({ push }) => push?.function ?? []))].map((name) => ({ name })),
  };
}

export function describeTable({ ref, description, columns, partition, cluster }: Table): TableResource {
  return {
    tableReference: ref,
    description,
    schema: { fields: toBigQueryFields(columns) },
    ...(partition && describePartition(partition)),
    clustering: cluster && { fields: cluster },
  };
}

function describePartition(partition: Partition): Pick<TableResource, "timePartitioning" | "rangePartitioning"> {
  if (partition.kind === "range") {
    const { by, start, end, interval } = partition;
    return { rangePartitioning: { field: by, range: { start: `${start}`, end: `${end}`, interval: `${interval}` } } };
  }
  const { by, unit, expireAfterDays: days } = partition;
  return {
    timePartitioning: {
      type: unit.toUpperCase(),
      field: by,
      expirationMs: days ? `${Math.round(days * 86_400_000)}` : undefined,
    },
  };
}

function view(table: Table, query: string): ViewResource {
  return { tableReference: currentViewRef(table), query };
}

function distinct<Item>(items: Item[], keyOf: (item: Item) => string): Item[] {
  return [...new Map(items.map((item) => [keyOf(item), item])).values()];
}
