import type { JSX } from "preact";
import type { TableDetail } from "../api";
import { counted, number } from "./format";

const mostBars = 90;
const mostLabels = 8;

function label(id: string, isRange: boolean): string {
  if (isRange || !/^\d+$/.test(id)) return id;
  const [year, month, day, hour] = id.match(/^\d{4}|\d\d/g) ?? [];
  return [year, month, day].filter(Boolean).join("-") + (hour ? ` ${hour}h` : "");
}

export function PartitionChart({
  partitions,
  isRange,
}: Pick<TableDetail, "partitions"> & { isRange: boolean }): JSX.Element {
  if (partitions.length === 0) return <p class="empty">No partitions yet.</p>;
  const span = Math.ceil(partitions.length / mostBars);
  const bars = Array.from({ length: Math.ceil(partitions.length / span) }, (_, index) => {
    const group = partitions.slice(index * span, (index + 1) * span);
    const names = group.map(({ id }) => label(id, isRange));
    return {
      start: names[0],
      name: group.length > 1 ? `${names[0]} to ${names.at(-1)}` : names[0],
      rows: group.reduce((sum, { rows }) => sum + rows, 0),
    };
  });
  const tallest = Math.max(...bars.map(({ rows }) => rows));
  const labelEvery = Math.ceil(bars.length / mostLabels);
  return (
    <>
      <p class="caption">
        {counted(partitions.length, "partition")}
        {span > 1 && `, ${span} to a bar`}. The tallest bar has {counted(tallest, "row")}.
      </p>
      <ol class="chart">
        {bars.map(({ start, name, rows }, index) => (
          <li title={`${name}: ${counted(rows, "row")}`} aria-label={`${name}: ${counted(rows, "row")}`}>
            {labelEvery === 1 && <span class="value">{number(rows)}</span>}
            <span class="bar" style={{ height: `${(rows / tallest) * 110}px` }} />
            {index % labelEvery === 0 && <span class="tick">{start}</span>}
          </li>
        ))}
      </ol>
    </>
  );
}
