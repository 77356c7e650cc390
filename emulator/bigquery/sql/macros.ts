import { wrappedText } from "../column-types";

/** GoogleSQL functions that DuckDB lacks or does otherwise. A call to NAME becomes a call to the macro `bq_name`. */
const functions: Record<string, string> = {
  JSON_VALUE: `(j, p := '$') AS CASE WHEN json_type(j::JSON, p) NOT IN ('OBJECT', 'ARRAY') THEN json_extract_string(j::JSON, p) END`,
  JSON_EXTRACT_SCALAR: `(j, p := '$') AS bq_json_value(j, p := p)`,
  JSON_TYPE: `(j) AS CASE json_type(j) WHEN 'VARCHAR' THEN 'string' WHEN 'BIGINT' THEN 'number' WHEN 'UBIGINT' THEN 'number' WHEN 'DOUBLE' THEN 'number' ELSE lower(json_type(j)) END`,
  TO_JSON_STRING: `(x) AS coalesce(to_json(x)::VARCHAR, 'null')`,
  ST_ASTEXT: `(g) AS struct_extract(g, '${wrappedText.GEOGRAPHY}')`,
  LENGTH: `(x VARCHAR) AS length(x), (x BLOB) AS octet_length(x)`,
  BYTE_LENGTH: `(x VARCHAR) AS strlen(x), (x BLOB) AS octet_length(x)`,
  TO_HEX: `(x) AS lower(hex(x))`,
  IEEE_DIVIDE: `(a, b) AS system.main."/"(a::DOUBLE, b::DOUBLE)`,
  SAFE_DIVIDE: `(a, b) AS system.main."/"(a, nullif(b, 0))`,
  DIV: `(a, b) AS CASE WHEN b = 0 THEN error('division by zero') ELSE a // b END`,
  MOD: `(a, b) AS CASE WHEN b = 0 THEN error('division by zero') ELSE a % b END`,
};

const helpers = [
  `"/"(a, b) AS CASE WHEN b = 0 AND a IS NOT NULL THEN error('division by zero') ELSE system.main."/"(a, b) END`,
  `bq_text(x) AS CASE
    WHEN typeof(x) LIKE 'DECIMAL%' OR typeof(x) = 'DOUBLE' THEN regexp_replace(x::VARCHAR, '\\.0*$|(\\.\\d*[1-9])0+$', '\\1')
    WHEN typeof(x) LIKE '%${wrappedText.BIGNUMERIC}%' THEN regexp_extract(x::VARCHAR, '(-?[\\d.]+)''?}$', 1)
    WHEN typeof(x) = 'BLOB' THEN decode(x::VARCHAR::BLOB)
    WHEN regexp_matches(typeof(x), '^STRUCT|]$|^JSON$') THEN error('Invalid cast from ' || typeof(x) || ' to STRING')
    ELSE x::VARCHAR END`,
  `bq_safe_at(list, ordinal) AS CASE WHEN ordinal > 0 THEN list[ordinal] END`,
  `bq_at(list, ordinal) AS CASE WHEN ordinal NOT BETWEEN 1 AND len(list) THEN error('Array index is out of bounds') ELSE list[ordinal] END`,
  `bq_elements(list) AS unnest(list)`,
  `bq_offsets(list) AS unnest(range(len(list)))`,
  `bq_week(x) AS date_trunc('week', x + INTERVAL 1 DAY) - INTERVAL 1 DAY`,
];

export const macroFunctions = new Set(Object.keys(functions));

export const macros = [
  ...Object.entries(functions).map(([name, body]) => `bq_${name.toLowerCase()}${body}`),
  ...helpers,
];
