// node duckdb-check.mjs FILE OUTPUT: DuckDB on one thread, typed, to JSON Lines.
import { DuckDBInstance } from "@duckdb/node-api";
import { purchaseFields } from "../support/purchases.mjs";

// DECIMAL(38,9), which is BigQuery's NUMERIC, would slow DuckDB severalfold.
const types = { INT64: "BIGINT", STRING: "VARCHAR", NUMERIC: "DECIMAL(18,2)", FLOAT64: "DOUBLE" };
const quoted = (text) => `'${text.replaceAll("'", "''")}'`;

const [file, output] = process.argv.slice(2);
const columns = `{${purchaseFields.map(({ name, type }) => `${name}: '${types[type] ?? type}'`).join()}}`;
const source = file.endsWith(".csv")
  ? `read_csv(${quoted(file)}, header = true, auto_detect = false, columns = ${columns})`
  : `read_json(${quoted(file)}, format = 'newline_delimited', columns = ${columns})`;
const options = { threads: "1", autoinstall_known_extensions: "false", autoload_known_extensions: "false" };
const connection = await (await DuckDBInstance.create(":memory:", options)).connect();
await connection.run(`COPY (FROM ${source}) TO ${quoted(output)} (FORMAT json)`);
