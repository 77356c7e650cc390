import { notImplemented } from "../../support/api-error";
import { canonicalType, duckType } from "../column-types";
import { invalidQuery } from "../results";
import { macroFunctions } from "./macros";
import { splitAt, wordOf, type Node } from "./tokens";

export interface Rewriter {
  rewrite: (nodes: Node[]) => string;
  /** A name that passes through the translator, and is then replaced by this DuckDB SQL. */
  hide: (duckSql: string) => string;
  now: number;
}

/** Functions that the translator gets right. Any other is refused, since a wrong answer is worse than none. */
const translated = new Set(
  `ABS ANY_VALUE APPROX_COUNT_DISTINCT ARRAY_AGG ARRAY_CONCAT ARRAY_LENGTH ARRAY_REVERSE ARRAY_TO_STRING AVG CEIL CEILING CHAR_LENGTH CHR
  COALESCE COUNT COUNTIF DATE DATETIME DATE_DIFF DENSE_RANK ENDS_WITH ERROR EXP FIRST_VALUE FLOOR FORMAT_DATE FORMAT_TIMESTAMP FROM_BASE64
  GENERATE_ARRAY GREATEST IFNULL IS_INF IS_NAN JSON_EXTRACT JSON_QUERY LAG LAST_VALUE LEAD LEAST LN LOG10 LOGICAL_AND LOGICAL_OR LOWER LPAD
  LTRIM MAX MAX_BY MIN MIN_BY NTILE NULLIF PARSE_JSON POW POWER RAND RANK REGEXP_CONTAINS REGEXP_EXTRACT REGEXP_REPLACE REPEAT REPLACE REVERSE
  ROUND ROW_NUMBER RPAD RTRIM SIGN SPLIT SQRT STARTS_WITH STDDEV STRING_AGG STRPOS SUBSTR SUBSTRING SUM TIMESTAMP TIMESTAMP_ADD
  TIMESTAMP_DIFF TIMESTAMP_MICROS TIMESTAMP_MILLIS TIMESTAMP_SECONDS TIMESTAMP_SUB DATETIME_ADD DATETIME_SUB TO_BASE64 TRIM TRUNC
  UNIX_MICROS UNIX_MILLIS UNIX_SECONDS UPPER VALUES`.split(/\s+/),
);

export const clockFunctions: Record<string, string> = {
  CURRENT_TIMESTAMP: "TIMESTAMPTZ",
  CURRENT_DATE: "DATE",
  CURRENT_DATETIME: "TIMESTAMP",
};

export function clockValue(name: string, { hide, now }: Rewriter): string {
  return hide(`(TIMESTAMPTZ '${new Date(now).toISOString()}')::${clockFunctions[name]}`);
}

/** The translator gives NUMERIC three places and TIMESTAMP no zone, so these types go around it. */
export function hiddenType(word: string, rewriter: Rewriter): string | undefined {
  const type = canonicalType(word);
  if (type === "BIGNUMERIC" || type === "GEOGRAPHY")
    throw notImplemented(`making a ${type} in SQL. Such columns can be stored, compared and selected`);
  return type === "NUMERIC" || type === "TIMESTAMP" ? rewriter.hide(duckType({ name: "", type })) : undefined;
}

/** GoogleSQL for a call, in a form that the translator turns into the right DuckDB. */
export function rewriteCall(name: string, inner: Node[], rewriter: Rewriter): string {
  const { rewrite } = rewriter;
  const parts = splitAt(inner, ",");
  if (translated.has(name)) return `${name}(${rewrite(inner)})`;
  if (macroFunctions.has(name)) return `bq_${name.toLowerCase()}(${rewrite(inner)})`;
  if (name in clockFunctions && inner.length === 0) return clockValue(name, rewriter);
  switch (name) {
    case "CAST":
    case "SAFE_CAST":
      return rewriteCast(name, inner, rewriter);
    case "CONCAT":
      // DuckDB's own skips a NULL.
      return `(${parts.map((part) => `(${rewrite(part)})`).join(" || ")})`;
    case "DATE_ADD":
    case "DATE_SUB":
      return `CAST(${name}(${rewrite(inner)}) AS DATE)`;
    case "DATE_TRUNC":
    case "DATETIME_TRUNC":
    case "TIMESTAMP_TRUNC": {
      const [value = [], unit = [], zone] = parts;
      if (unit.length !== 1 || zone) throw notImplemented(`${name} with a weekday or a time zone`);
      const truncated = wordOf(unit[0]) === "WEEK" ? `bq_week(${rewrite(value)})` : `${name}(${rewrite(inner)})`;
      return name === "DATE_TRUNC" ? `CAST(${truncated} AS DATE)` : truncated;
    }
    case "EXTRACT": {
      const part = wordOf(inner[0]);
      if (part === "WEEK") throw notImplemented("EXTRACT(WEEK ...). Use ISOWEEK");
      const extracted = `EXTRACT(${rewrite(inner)})`;
      if (part === "MICROSECOND" || part === "MILLISECOND")
        return `bq_mod(${extracted}, ${part === "MICROSECOND" ? 1_000_000 : 1000})`;
      return part === "DAYOFWEEK" ? `(${extracted} + 1)` : extracted;
    }
    default:
      throw notImplemented(`the function ${name}, if BigQuery has one`);
  }
}

function rewriteCast(name: string, inner: Node[], rewriter: Rewriter): string {
  const [value = [], type] = splitAt(inner, "AS");
  if (!type?.length) throw invalidQuery(`Syntax error: ${name} needs AS and a type`);
  if (type.length === 1 && wordOf(type[0]) === "STRING") return `bq_text(${rewriter.rewrite(value)})`;
  if (
    type.length === 1 &&
    !canonicalType(wordOf(type[0])) &&
    !/^(INT|SMALLINT|BIGINT|TINYINT|BYTEINT)$/.test(wordOf(type[0]))
  ) {
    throw invalidQuery(`Type not found: ${wordOf(type[0])}`);
  }
  const spelt = type.map((node, index) => {
    // In STRUCT<timestamp TIMESTAMP>, the first is a field's name.
    const isType = node.kind === "word" && type[index + 1]?.kind !== "word";
    return (isType ? hiddenType(wordOf(node), rewriter) : undefined) ?? rewriter.rewrite([node]);
  });
  return `${name}(${rewriter.rewrite(value)} AS ${spelt.join(" ")})`;
}
