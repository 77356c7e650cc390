import { Cursor } from "./cursor";
import { spell, wordOf, type Node } from "./tokens";

/**
 * For a MERGE that changes matched rows: a query that finds a target row which it would change twice. BigQuery
 * refuses that, and DuckDB does not.
 */
export function doubleMatchQuery(merge: Node[]): string | undefined {
  const cursor = new Cursor(merge);
  cursor.at = cursor.word(1) === "INTO" ? 2 : 1;
  const target = cursor.until("USING");
  cursor.expect("USING");
  const source = cursor.until("ON");
  cursor.expect("ON");
  const [condition = [], ...clauses] = splitOutsideCase(cursor.until(), "WHEN");
  const matched = clauses
    .filter(([first]) => wordOf(first) === "MATCHED")
    .map((clause) => splitOutsideCase(clause, "THEN"));
  if (!matched.some(([, action]) => wordOf(action?.[0]) === "UPDATE")) return undefined;

  const named = new Cursor(target);
  const tableId = named.path().at(-1);
  const row = `\`${named.alias() ?? tableId}\`.rowid`;
  const applies = matched.map(([test = []]) => `(${spell(test.slice(2)) || "TRUE"})`).join(" OR ");
  return `SELECT ${row} FROM ${spell(target)} JOIN ${spell(source)} ON ${spell(condition)} WHERE ${applies}
    GROUP BY 1 HAVING COUNT(*) > 1 LIMIT 1`;
}

function splitOutsideCase(nodes: Node[], separator: string): Node[][] {
  const parts: Node[][] = [[]];
  let depth = 0;
  for (const node of nodes) {
    const word = wordOf(node);
    depth += word === "CASE" ? 1 : word === "END" ? -1 : 0;
    if (word === separator && depth === 0) parts.push([]);
    else parts.at(-1)?.push(node);
  }
  return parts;
}
