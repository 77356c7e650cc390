import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Results, TableDetail, TableSummary } from "../api";
import { useAnswer } from "./client";
import { counted, number } from "./format";
import { PartitionChart } from "./partition-chart";
import { Card, Failure, Grid } from "./parts";

const pageRows = 50;

export function TableView({
  table: { name, layout, rows },
  revision,
}: {
  table: TableSummary;
  revision: number;
}): JSX.Element {
  const { answer: detail, error } = useAnswer<TableDetail>("table", { name }, revision);
  return (
    <>
      <h1>
        {name}{" "}
        <small>
          {counted(rows ?? 0, "row")}, {layout}
        </small>
        {detail && (
          <a class="button" href={`#/sql/${encodeURIComponent(`SELECT *\nFROM ${detail.sqlName}\nLIMIT 100`)}`}>
            Query
          </a>
        )}
      </h1>
      <Failure message={error} />
      {detail && (
        <>
          <Card title="Rows by partition">
            <PartitionChart partitions={detail.partitions} isRange={layout.startsWith("ranges")} />
          </Card>
          <Rows name={name} revision={revision} />
          <Card title="Schema">
            <div class="scroller" tabIndex={0} role="group" aria-label="Columns">
              <table>
                <thead>
                  <tr>
                    {["Column", "Type", "Mode", "Description"].map((title) => (
                      <th scope="col">{title}</th>
                    ))}
                  </tr>
                </thead>
                <tbody>
                  {detail.columns.map(({ path, type, mode, description }) => (
                    <tr>
                      <td>
                        <code>{path}</code>
                      </td>
                      <td>{type}</td>
                      <td class={mode === "NULLABLE" ? "faint" : ""}>{mode}</td>
                      <td class="faint">{description}</td>
                    </tr>
                  ))}
                </tbody>
              </table>
            </div>
          </Card>
        </>
      )}
    </>
  );
}

function Rows({ name, revision }: { name: string; revision: number }): JSX.Element {
  const [offset, setOffset] = useState(0);
  const [current, setCurrent] = useState(false);
  // One row more than is shown tells whether there is a next page.
  const { answer, error } = useAnswer<Results>("rows", { name, current, offset, count: pageRows + 1 }, revision);
  const rows = answer?.rows.slice(0, pageRows) ?? [];
  const pager = (text: string, step: number, isPossible: boolean): JSX.Element => (
    <button type="button" aria-disabled={!isPossible} onClick={() => isPossible && setOffset(offset + step)}>
      {text}
    </button>
  );
  function onToggle(): void {
    setCurrent(!current);
    setOffset(0);
  }
  const controls = (
    <div class="row">
      <label>
        <input type="checkbox" checked={current} onChange={onToggle} /> Current view only
      </label>
      {rows.length > 0 && (
        <span class="faint">
          {number(offset + 1)} to {number(offset + rows.length)}
        </span>
      )}
      {pager("Previous", -pageRows, offset > 0)}
      {pager("Next", pageRows, (answer?.rows.length ?? 0) > pageRows)}
    </div>
  );
  return (
    <Card title="Rows" aside={controls}>
      <Failure message={error} />
      {answer && <Grid results={{ ...answer, rows }} />}
    </Card>
  );
}
