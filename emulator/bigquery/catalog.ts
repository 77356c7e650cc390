import { randomBytes } from "node:crypto";
import { ApiError, invalid, notFound } from "../support/api-error";
import type { EmulatorClock } from "../support/clock";
import type { Conditions } from "../support/conditions";
import { duckType } from "./column-types";
import type { Database, Registry } from "./database";
import { quoteName } from "./duck-quotes";
import { expiryUpkeep } from "./expiry";
import { isByIngestionTime, partitionTimeColumn } from "./partitions";
import { Quotas } from "./quotas";
import {
  datasetName,
  fieldsOf,
  tableName,
  type Dataset,
  type DatasetReference,
  type StoredTable,
  type Table,
  type TableReference,
} from "./resources";
import { StreamingBuffer } from "./streaming-buffer";
import { checkedTable, checkUpdate } from "./table-rules";

/** Datasets and tables. Whatever changes them must run inside a transaction. */
export class Catalog {
  readonly clock: EmulatorClock;
  readonly quotas: Quotas;
  readonly buffer: StreamingBuffer;

  private constructor(
    readonly database: Database,
    readonly conditions: Conditions,
    private readonly datasets: Registry<Dataset>,
    private readonly tables: Registry<StoredTable>,
  ) {
    this.clock = conditions.clock;
    this.quotas = new Quotas(conditions);
    this.buffer = new StreamingBuffer(database, conditions);
    database.upkeep = expiryUpkeep(this);
  }

  static async open(database: Database, conditions: Conditions): Promise<Catalog> {
    return new Catalog(database, conditions, await database.registry("dataset"), await database.registry("table"));
  }

  listDatasets(projectId: string): Dataset[] {
    return [...this.datasets.entries.values()].filter(
      ({ datasetReference }) => datasetReference.projectId === projectId,
    );
  }

  findDataset(reference: DatasetReference): Dataset | undefined {
    return this.datasets.entries.get(datasetName(reference));
  }

  /** A job sees only the datasets of its own location. */
  dataset(reference: DatasetReference, location?: string): Dataset {
    const dataset = this.findDataset(reference);
    if (!dataset) throw notFound(`Not found: Dataset ${datasetName(reference)}`);
    if (location && location.toLowerCase() !== dataset.location.toLowerCase()) {
      throw notFound(`Not found: Dataset ${datasetName(reference)} was not found in location ${location}`);
    }
    return dataset;
  }

  async putDataset(dataset: Dataset): Promise<Dataset> {
    const { datasetId } = dataset.datasetReference;
    if (!/^\w{1,1024}$/.test(datasetId))
      throw invalid(`Invalid dataset ID "${datasetId}". Dataset IDs must be alphanumeric (plus underscores).`);
    await this.datasets.set(datasetName(dataset.datasetReference), dataset);
    return dataset;
  }

  async deleteDataset(reference: DatasetReference, withContents: boolean): Promise<void> {
    const tables = this.listTables(reference);
    if (tables.length > 0 && !withContents)
      throw new ApiError(400, "resourceInUse", `Dataset ${datasetName(reference)} is still in use`);
    for (const table of tables) await this.deleteTable(table);
    await this.datasets.delete(datasetName(reference));
  }

  allTables(): StoredTable[] {
    return [...this.tables.entries.values()];
  }

  listTables(reference: DatasetReference): StoredTable[] {
    this.dataset(reference);
    return this.allTables().filter(({ resource }) => datasetName(resource.tableReference) === datasetName(reference));
  }

  findTable(reference: TableReference): StoredTable | undefined {
    return this.tables.entries.get(tableName(reference));
  }

  table(reference: TableReference, location?: string): StoredTable {
    this.dataset(reference, location);
    const table = this.findTable(reference);
    if (!table)
      throw notFound(
        `Not found: Table ${tableName(reference)}${location ? ` was not found in location ${location}` : ""}`,
      );
    return table;
  }

  async createTable(definition: Table): Promise<StoredTable> {
    const dataset = this.dataset(definition.tableReference);
    if (this.findTable(definition.tableReference)) {
      throw new ApiError(409, "duplicate", `Already Exists: Table ${tableName(definition.tableReference)}`);
    }
    return this.store(checkedTable(newTable(definition, dataset, this.clock.now())));
  }

  async updateTable(before: StoredTable, definition: Table): Promise<StoredTable> {
    const resource = checkedTable(definition);
    checkUpdate(before.resource, resource);
    if (columnsSql(resource) === columnsSql(before.resource)) {
      await this.tables.set(tableName(resource.tableReference), { ...before, resource });
      return { ...before, resource };
    }
    // Copying adds fields at any depth, since DuckDB casts structs by name.
    const until = this.clock.now() + this.conditions.limits.schemaLagSeconds * 1000;
    const after = await this.store(resource, { fields: fieldsOf(before.resource), until });
    if (fieldsOf(before.resource).length > 0)
      await this.run(`INSERT INTO ${after.physicalName} BY NAME SELECT * FROM ${before.physicalName}`);
    await this.run(`DROP TABLE IF EXISTS ${before.physicalName}`);
    return after;
  }

  /** Empties the table and gives it another schema, as WRITE_TRUNCATE does. */
  async replaceTable(before: StoredTable, definition: Table): Promise<StoredTable> {
    await this.run(`DROP TABLE IF EXISTS ${before.physicalName}`);
    return this.store(checkedTable(definition));
  }

  async deleteTable({ resource, physicalName }: StoredTable): Promise<void> {
    await this.run(`DROP TABLE IF EXISTS ${physicalName}`);
    await this.tables.delete(tableName(resource.tableReference));
  }

  private async store(resource: Table, lagging?: StoredTable["lagging"]): Promise<StoredTable> {
    const table = { resource, lagging, physicalName: `t_${randomBytes(8).toString("hex")}` };
    if (!resource.view)
      await this.run(`CREATE TABLE ${table.physicalName} (${columnsSql(resource) || '"$none" BOOLEAN'})`);
    await this.tables.set(tableName(resource.tableReference), table);
    return table;
  }

  private async run(sql: string): Promise<void> {
    await this.database.connection.run(sql);
  }
}

/** With the expiry that its dataset gives. A default for partitions takes the place of the one for tables. */
function newTable(table: Table, dataset: Dataset, now: number): Table {
  const { defaultPartitionExpirationMs: expirationMs, defaultTableExpirationMs: lifetime } = dataset;
  const created = { ...table, creationTime: String(now) };
  if (table.timePartitioning && expirationMs)
    return { ...created, timePartitioning: { expirationMs, ...table.timePartitioning } };
  return lifetime ? { expirationTime: String(now + Number(lifetime)), ...created } : created;
}

function columnsSql(table: Table): string {
  if (table.view) return "";
  const constraints: Record<string, string> = { REQUIRED: " NOT NULL", REPEATED: " DEFAULT []" };
  const columns = fieldsOf(table).map(
    (field) => `${quoteName(field.name)} ${duckType(field)}${constraints[field.mode ?? ""] ?? ""}`,
  );
  const hidden = `${partitionTimeColumn} TIMESTAMPTZ DEFAULT date_trunc('${table.timePartitioning?.type}', now())`;
  return [...columns, ...(isByIngestionTime(table) ? [hidden] : [])].join(", ");
}
