import { messageOf } from "../../shared/support/objects";
import { ApiError, notImplemented } from "../support/api-error";
import type { Catalog } from "./catalog";
import type { QueryConfiguration, QueryStatistics } from "./resources";
import { invalidQuery, ResultSet } from "./results";
import { translate, type QueryScope } from "./sql/translate";

export interface QueryOutcome {
  statistics: QueryStatistics;
  /** Absent for DML. */
  results?: ResultSet;
}

const dmlCounters: Record<string, keyof NonNullable<QueryStatistics["dmlStats"]>> = {
  INSERT: "insertedRowCount",
  UPDATE: "updatedRowCount",
  DELETE: "deletedRowCount",
  TRUNCATE_TABLE: "deletedRowCount",
};

/** Refuses a query that could never start. */
export function checkQuery({ query, useLegacySql = true, destinationTable }: QueryConfiguration): void {
  if (typeof query !== "string") throw new ApiError(400, "required", "Required parameter is missing: query");
  if (useLegacySql) throw notImplemented("legacy SQL, which is the API's default. Set useLegacySql to false");
  if (destinationTable) throw notImplemented("a query's destinationTable. Use INSERT or MERGE");
}

/** Runs one GoogleSQL statement inside a transaction. A dry run only checks it, and finds its columns. */
export async function runQuery(
  catalog: Catalog,
  query: string,
  scope: QueryScope,
  isDryRun = false,
): Promise<QueryOutcome> {
  const { sql, statementType } = await translate(catalog, query, scope);
  const { connection } = catalog.database;
  try {
    if (statementType === "SELECT") {
      const reader = await connection.runAndReadAll(isDryRun ? `SELECT * FROM (${sql}) LIMIT 0` : sql);
      const results = new ResultSet(reader, (name) => /^_PARTITION(TIME|DATE)$/i.test(name));
      return { statistics: { statementType, schema: { fields: results.fields } }, results };
    }
    if (isDryRun) {
      await connection.run(`EXPLAIN ${sql}`);
      return { statistics: { statementType } };
    }
    const counts = await runDml(catalog, sql, statementType);
    const dmlStats = Object.fromEntries(
      counts.map(([action, count]) => [dmlCounters[action] ?? action, String(count)]),
    );
    return {
      statistics: {
        statementType,
        dmlStats,
        numDmlAffectedRows: String(counts.reduce((sum, [, count]) => sum + count, 0)),
      },
    };
  } catch (error) {
    throw error instanceof ApiError ? error : invalidQuery(inBigQueryTerms(messageOf(error)));
  }
}

async function runDml(
  { database }: Catalog,
  sql: string,
  statementType: string,
): Promise<[action: string, count: number][]> {
  if (statementType !== "MERGE") return [[statementType, (await database.connection.run(sql)).rowsChanged]];
  const counts = new Map<string, number>();
  const actions = await database.connection.runAndReadAll(`${sql} RETURNING merge_action`);
  for (const action of (actions.getColumns()[0] ?? []) as string[]) counts.set(action, (counts.get(action) ?? 0) + 1);
  return [...counts];
}

/** Drops the part of DuckDB's message that quotes the translated SQL, which the user never wrote. */
function inBigQueryTerms(message: string): string {
  return (message.split(/\n+LINE \d+:|\n\s*Candidate (?:functions|macros)/)[0] ?? "")
    .replace(/^[\w ]+ Error: /, "")
    .replace(/^Referenced column "(.*?)" not found in FROM clause!/, "Unrecognized name: $1.")
    .replace(/^NOT NULL constraint failed: \w+\.(.*)/, "Required field $1 cannot be null")
    .replace(/\s*\n\s*/g, " ");
}
