import type { Catalog } from "./catalog";
import type { Upkeep } from "./database";
import { quoteName } from "./duck-quotes";
import { partitionStart, partitionTimeColumn } from "./partitions";
import type { StoredTable, Table } from "./resources";

/** A partition expires once its end is further back than the table's expiry. Gives the start of the oldest left. */
function oldestKept({ timePartitioning }: Table, now: number): string | undefined {
  if (!timePartitioning?.expirationMs) return undefined;
  const time = Math.max(now - Number(timePartitioning.expirationMs), Date.UTC(1960, 0));
  return partitionStart(timePartitioning.type, time).toISOString();
}

/** BigQuery takes rows for an expired partition without a word, and drops them. So this follows every write. */
export async function dropExpiredRows(catalog: Catalog, { resource, physicalName }: StoredTable): Promise<void> {
  const oldest = oldestKept(resource, catalog.clock.now());
  if (oldest === undefined) return;
  const column = quoteName(resource.timePartitioning?.field ?? partitionTimeColumn);
  await catalog.database.connection.run(
    `DELETE FROM ${physicalName} WHERE ${column} < TIMESTAMPTZ '${oldest}' AND year(${column}) >= 1960`,
  );
}

/** Removes the tables and partitions that the clock has passed. */
export function expiryUpkeep(catalog: Catalog): Upkeep {
  const sweptUpTo = new WeakMap<StoredTable, string | undefined>();
  const hasExpired = ({ resource }: StoredTable): boolean =>
    Number(resource.expirationTime ?? Infinity) <= catalog.clock.now();
  const isDue = (table: StoredTable): boolean =>
    hasExpired(table) || oldestKept(table.resource, catalog.clock.now()) !== sweptUpTo.get(table);
  return {
    isDue: () => catalog.allTables().some(isDue),
    async run() {
      for (const table of catalog.allTables().filter(isDue)) {
        sweptUpTo.set(table, oldestKept(table.resource, catalog.clock.now()));
        await (hasExpired(table) ? catalog.deleteTable(table) : dropExpiredRows(catalog, table));
      }
    },
  };
}
