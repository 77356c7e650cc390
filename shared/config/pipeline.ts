import type { ReadOptions } from "../formats/options";
import type { RecordType } from "../schema/types";
import type { Join } from "./join";
import type { Loading } from "./resolve/loading";
import type { Mapping } from "./resolve/mapping";
import type { FileSource, TopicSource } from "./resolve/source";

export type { Join };

/** A config after its checks: every name is resolved and every default filled in. */
export interface Pipeline extends Site, Deployment {
  schemas: ReadonlyMap<string, RecordType>;
  tables: ReadonlyMap<string, Table>;
  inputs: readonly Input[];
  joins: readonly Join[];
  rejects: Table;
  ledger: Table;
}

/** Where a pipeline lives. The names here already carry the environment. */
export interface Site {
  project: string;
  region: string;
  location: string;
  /** Empty for the default environment. */
  environment: string;
  dataset: DatasetRef;
  /** Terraform does not create these, and their names carry no environment. */
  existingDatasets: readonly DatasetRef[];
  /** Starts the name of each resource that the config does not name itself. */
  prefix: string;
  landingBucket: string;
  stagingBucket: string;
  /** Bucket notifications and operators' events reach the functions through these topics. */
  fileTopic: string;
  joinTopic: string;
  deadLetterTopic: string;
}

export type FunctionName = "file-arrival" | "pubsub-message" | "scheduled-join";

export interface FunctionSettings {
  memoryMiB: number;
  cpu: 1 | 2 | 4 | 6 | 8;
  /** Requests in flight on one instance. */
  concurrency: number;
  timeoutSeconds: number;
  minInstances: number;
  maxInstances: number;
}

export interface Deployment {
  functions: Record<FunctionName, FunctionSettings>;
  alertEmails: string[];
  labels: Record<string, string>;
  stateBucket?: string;
  deletionProtection: boolean;
}

export interface DatasetRef {
  projectId: string;
  datasetId: string;
}

export interface TableRef extends DatasetRef {
  tableId: string;
}

export type TimeUnit = "hour" | "day" | "month" | "year";

export type Partition =
  | { kind: "time"; by: string; unit: TimeUnit; expireAfterDays?: number }
  | { kind: "ingestion"; by?: undefined; unit: TimeUnit; expireAfterDays?: number }
  | { kind: "range"; by: string; start: number; end: number; interval: number };

export interface Table {
  /** As the config calls it. */
  name: string;
  ref: TableRef;
  /** The columns that the user declared. */
  schema: RecordType;
  /** Those, and the ones that Rowgate adds. */
  columns: RecordType;
  description?: string;
  partition?: Partition;
  cluster?: string[];
  key?: string[];
  lineage: boolean;
  /** Someone else made it, so Terraform neither creates nor changes it. */
  existing: boolean;
  /** Rises when the table is replaced on purpose, so that files load into it again. */
  epoch: number;
  /** How many destructive changes to it the lock file has accepted. */
  acceptances: number;
}

interface InputBase extends Mapping, Loading {
  name: string;
  read: ReadOptions;
}

export type FileInput = InputBase & FileSource;
export type TopicInput = InputBase & TopicSource;
export type Input = FileInput | TopicInput;
