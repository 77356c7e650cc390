import { notImplemented } from "../../support/api-error";
import { Cursor } from "./cursor";
import { joined } from "./functions";
import { once, type Rewriter } from "./templates";
import { splitAt, wordOf, type Node } from "./tokens";

type Aggregate = (inner: Node[], over: string, rewriter: Rewriter) => string;

/** Gathers the values in a list, and then applies the clauses that DuckDB lacks. `finish` gets a list that is not empty. */
function gathering(skipsNulls: boolean, finish: (list: string, second?: string) => string): Aggregate {
  return (inner, over, { rewrite, toDuck, hide }) => {
    const cursor = new Cursor(inner);
    const [value = [], second] = splitAt(cursor.until("IGNORE", "RESPECT", "HAVING", "ORDER", "LIMIT"), ",");
    const ignoresNulls = cursor.take("IGNORE", "NULLS") || (!cursor.take("RESPECT", "NULLS") && skipsNulls);
    if (cursor.word() === "HAVING") throw notImplemented("HAVING inside this aggregate function");
    const keys = cursor.take("ORDER", "BY") ? splitAt(cursor.until("LIMIT"), ",") : [];
    const order = keys.map(
      (key) => rewrite(key) + (/^(DESC|FIRST|LAST)$/.test(wordOf(key.at(-1))) ? "" : " NULLS FIRST"),
    );
    let list = toDuck(`ARRAY_AGG(${rewrite(value)}${order.length > 0 ? ` ORDER BY ${order.join(", ")}` : ""}) ${over}`);
    if (ignoresNulls) list = `list_filter(${list}, lambda item: item IS NOT NULL)`;
    if (cursor.take("LIMIT")) list = `list_slice(${list}, 1, ${toDuck(rewrite(cursor.until()))})`;
    const values = second ? [list, toDuck(rewrite(second))] : [list];
    return hide(once(values, ([all = "", other]) => `CASE WHEN len(${all}) > 0 THEN ${finish(all, other)} END`));
  };
}

/** `over` is the call's OVER clause, rewritten, or empty. */
export const aggregates: Record<string, Aggregate> = {
  // DuckDB's own gives a double for a NUMERIC.
  AVG: (inner, over, { rewrite }) => `(SUM(${rewrite(inner)}) ${over} / COUNT(${rewrite(inner)}) ${over})`,
  // DuckDB's own gives NULL for no rows.
  COUNTIF: (inner, over, { rewrite }) => `COUNT(CASE WHEN ${rewrite(inner)} THEN 1 END) ${over}`,
  ARRAY_AGG: gathering(false, (list) => list),
  ARRAY_CONCAT_AGG: gathering(true, (list) => `flatten(${list})`),
  STRING_AGG: gathering(true, (list, separator = "','") => joined(list, separator)),
};
