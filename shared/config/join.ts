import type { Table } from "./pipeline";

export interface Join {
  name: string;
  schedule: string;
  timeZone: string;
  kind: "inner";
  left: Table;
  right: Table;
  /** Pairs of dotted paths, into the left and right tables. */
  keys: { left: string; right: string }[];
  /** Each output column, and its path from `lhs` or `rhs`. */
  select: { name: string; path: string }[];
  table: Table;
}
