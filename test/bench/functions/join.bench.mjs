// A scheduled join on the emulator. The time is nearly all DuckDB's, and says nothing of BigQuery's.
import { measureWork, withFunction } from "./support/function-process.mjs";
import { withProject } from "./support/project.mjs";

async function joinOnce({ scaled, project }) {
  const count = scaled(1_000_000);
  const rowsOf = (input, column) => `SELECT 'name ' || n AS name, ${column}, '${input}' AS _input,
    'gs://landing/${input}#1' AS _source, n + 1 AS _record, 1 AS _part, now() - INTERVAL 1 HOUR AS _received_at
    FROM range(${count}) AS numbers(n)`;
  await project.fill("emails", rowsOf("emails", "n || '@example.com' AS email"));
  await project.fill("phones", rowsOf("phones", "'+1 555 ' || n AS phone"));
  const { seconds } = await withFunction(project.startBundle("scheduled-join"), (running) =>
    measureWork(running, () => running.post("/", { join: "contacts" })),
  );
  const rows = await project.countRows("contacts");
  if (rows !== count) throw new Error(`The join gave ${rows} rows of ${count}.`);
  const size = count.toLocaleString("en");
  return [{ work: `Join of ${size} by ${size} rows, on the emulator`, unit: "s", rowgate: { value: seconds } }];
}

export default [{ name: "join", run: withProject(joinOnce) }];
