import { once, quotient, unless } from "./templates";

const division = once(["a", "b"], ([a = "", b = ""]) =>
  unless(`${b} = 0 AND ${a} IS NOT NULL`, "division by zero", quotient(a, b)),
);

/** Operators that DuckDB has with another meaning, and helpers of the rewritten SQL. */
export const macros = [
  `"/"(a, b) AS ${division}`,
  `"~~"(a, b) AS like_escape(a, b, '\\')`,
  `"!~~"(a, b) AS not_like_escape(a, b, '\\')`,
  `bq_no_error(message) AS NULL`,
  `bq_elements(list) AS unnest(list)`,
  `bq_offsets(list) AS unnest(range(len(list)))`,
];
