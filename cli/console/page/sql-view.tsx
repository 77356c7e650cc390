import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Results } from "../api";
import { useAction } from "./client";
import { counted, number } from "./format";
import { Card, Failure, Grid } from "./parts";

const starter =
  "SELECT name, source, status, rows_loaded, rows_rejected, reason\nFROM rowgate_loads_current\nORDER BY finished_at DESC";

function summary({ rows, totalRows, affectedRows }: Results): string {
  if (affectedRows !== undefined) return `${counted(affectedRows, "row")} affected`;
  return rows.length < totalRows
    ? `The first ${number(rows.length)} of ${counted(totalRows, "row")}`
    : counted(totalRows, "row");
}

/** A statement from a link is only put in the box. It runs when the user says so. */
export function SqlView({ given, dataset }: { given?: string; dataset: string }): JSX.Element {
  const [sql, setSql] = useState(given ?? sessionStorage.getItem("sql") ?? starter);
  const { run, answer, error, isRunning } = useAction<Results>();
  function onSubmit(event: Event): void {
    event.preventDefault();
    sessionStorage.setItem("sql", sql);
    void run("query", {}, sql);
  }
  return (
    <>
      <h1>
        SQL <small>GoogleSQL, with {dataset} as the default dataset</small>
      </h1>
      <form class="card forms" onSubmit={onSubmit}>
        <textarea
          rows={7}
          required
          spellcheck={false}
          aria-label="Statement"
          value={sql}
          onInput={(event) => setSql(event.currentTarget.value)}
          onKeyDown={(event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && onSubmit(event)}
        />
        <div class="row">
          <button class="primary">Run</button>
          <span class="faint" role="status">
            {isRunning ? "Running…" : answer ? summary(answer) : "or press Ctrl+Enter"}
          </span>
        </div>
        <Failure message={error} />
      </form>
      {answer && answer.columns.length > 0 && (
        <Card title="Result">
          <Grid results={answer} />
        </Card>
      )}
    </>
  );
}
