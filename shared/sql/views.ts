import type { Table, TableRef } from "../config/pipeline";
import { identityColumns, receivedAtColumn } from "../rows/lineage";
import { quotePath, quoteTable } from "./quote";

export function currentViewRef({ ref }: Table): TableRef {
  return { ...ref, tableId: `${ref.tableId}_current` };
}

const column = (path: string): string => `t.${quotePath(path)}`;

function firstOfEach(groups: readonly string[], latestBy: readonly string[]): string {
  const order = latestBy.length > 0 ? ` ORDER BY ${latestBy.map((path) => `${column(path)} DESC`).join(", ")}` : "";
  return `ROW_NUMBER() OVER (PARTITION BY ${groups.map(column).join(", ")}${order}) = 1`;
}

function select(table: Table, qualify?: string): string {
  const all = `SELECT t.* FROM ${quoteTable(table.ref)} AS t`;
  return qualify ? `${all} WHERE TRUE QUALIFY ${qualify}` : all;
}

/** Each record once; with a key, the latest row of each key. A row with no key or no source is no one's duplicate. */
export function currentViewSql(table: Table): string {
  const { key, lineage, partition } = table;
  // _received_at is the same in every copy, and naming it lets a filter on it prune partitions.
  const once = lineage
    ? `(${column("_source")} IS NULL OR ${firstOfEach([...identityColumns, receivedAtColumn], [])})`
    : "TRUE";
  if (!key) return select(table, lineage ? once : undefined);
  const latestBy = lineage ? [receivedAtColumn, "_source", "_record", "_part"] : partition?.by ? [partition.by] : [];
  const keyless = key.map((path) => `${column(path)} IS NULL`).join(" AND ");
  return select(table, `IF(${keyless}, ${once}, ${firstOfEach(key, latestBy)})`);
}

/** Each reject once, unless a resolution has closed it. */
export function rejectsViewSql(rejects: Table): string {
  const isOpen = `COUNT(${column("resolution")}) OVER (PARTITION BY ${column("id")}) = 0`;
  return select(rejects, `${firstOfEach(["id"], ["recorded_at"])} AND ${isOpen}`);
}

export function ledgerViewSql(ledger: Table): string {
  return select(ledger, firstOfEach(["id"], ["finished_at"]));
}
