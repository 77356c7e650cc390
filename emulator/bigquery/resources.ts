import type { ErrorProto } from "../support/api-error";

export interface DatasetReference {
  projectId: string;
  datasetId: string;
}

export interface TableReference extends DatasetReference {
  tableId: string;
}

export interface Dataset {
  datasetReference: DatasetReference;
  location: string;
  defaultTableExpirationMs?: string;
  defaultPartitionExpirationMs?: string;
}

export interface Field {
  name: string;
  type: string;
  mode?: string;
  description?: string;
  fields?: Field[];
  maxLength?: string;
  precision?: string;
  scale?: string;
}

export interface Table {
  tableReference: TableReference;
  type?: "TABLE" | "VIEW";
  description?: string;
  schema?: { fields?: Field[] };
  timePartitioning?: { type?: string; field?: string; expirationMs?: string };
  rangePartitioning?: { field: string; range: { start: string; end: string; interval: string } };
  clustering?: { fields: string[] };
  view?: { query: string; useLegacySql?: boolean };
  creationTime?: string;
  /** Milliseconds since the epoch. */
  expirationTime?: string;
}

export interface StoredTable {
  resource: Table;
  /** Its name in DuckDB, which unlike BigQuery ignores case. A view has no table there. */
  physicalName: string;
  /** What `insertAll` still takes for its schema, after a change. */
  lagging?: { fields: Field[]; until: number };
}

export interface ParameterType {
  type: string;
  arrayType?: ParameterType;
}

export interface ParameterValue {
  value?: string | number | boolean | null;
  arrayValues?: ParameterValue[];
}

export interface QueryParameter {
  name?: string;
  parameterType: ParameterType;
  parameterValue?: ParameterValue;
}

export interface QueryConfiguration {
  query: string;
  useLegacySql?: boolean;
  defaultDataset?: Partial<DatasetReference>;
  queryParameters?: QueryParameter[];
  destinationTable?: TableReference;
  maximumBytesBilled?: string;
}

export interface LoadConfiguration extends Pick<
  Table,
  "schema" | "timePartitioning" | "rangePartitioning" | "clustering"
> {
  destinationTable: TableReference;
  sourceUris?: string[];
  sourceFormat?: string;
  createDisposition?: string;
  writeDisposition?: string;
  ignoreUnknownValues?: boolean;
  maxBadRecords?: number;
  autodetect?: boolean;
  schemaUpdateOptions?: string[];
}

export interface Job {
  jobReference: { projectId: string; jobId: string; location: string };
  configuration: { load?: LoadConfiguration; query?: QueryConfiguration; dryRun?: boolean; jobType?: string };
  status: { state: "RUNNING" | "DONE"; errorResult?: ErrorProto; errors?: ErrorProto[] };
  statistics: { creationTime: string; endTime?: string; load?: object; query?: QueryStatistics };
}

export interface QueryStatistics {
  statementType: string;
  numDmlAffectedRows?: string;
  dmlStats?: { insertedRowCount?: string; updatedRowCount?: string; deletedRowCount?: string };
  schema?: { fields: Field[] };
}

export function datasetName({ projectId, datasetId }: DatasetReference): string {
  return `${projectId}:${datasetId}`;
}

export function tableName(reference: TableReference): string {
  return `${datasetName(reference)}.${reference.tableId}`;
}

export function fieldsOf({ schema }: Table): Field[] {
  return schema?.fields ?? [];
}
