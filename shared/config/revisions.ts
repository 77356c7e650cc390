import type { Pipeline, Table } from "./pipeline";

/** What the lock file adds to the config's account of a table. */
export type Revision = Pick<Table, "epoch" | "acceptances">;

export function allTables({ tables, rejects, ledger }: Pipeline): Table[] {
  return [...tables.values(), rejects, ledger];
}

/** Changes the tables in place, since inputs and joins hold the same objects. */
export function applyRevisions(pipeline: Pipeline, revisions: Record<string, Revision>): Pipeline {
  for (const table of allTables(pipeline)) {
    const revision = Object.hasOwn(revisions, table.name) ? revisions[table.name] : undefined;
    table.epoch = Math.max(table.epoch, revision?.epoch ?? 1);
    table.acceptances = revision?.acceptances ?? 0;
  }
  return pipeline;
}
