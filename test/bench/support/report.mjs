import { availableParallelism, cpus, totalmem } from "node:os";

/**
 * @typedef {object} Figure A line of the table.
 * @property {string} work
 * @property {string} unit Of both contenders' values, such as "CPU s".
 * @property {{ value: number, peakMb?: number }} rowgate
 * @property {{ name: string, value: number, peakMb?: number }} [peer]
 * @property {{ value: number, unit: string, must?: number, aim?: number, atMost?: boolean }} [result]
 *   What is held against the marks. They are floors, unless `atMost` is set.
 */

const rounded = (value) => value.toLocaleString("en", { maximumSignificantDigits: Math.abs(value) < 1 ? 2 : 3 });
const withUnit = (value, unit) => `${rounded(value)}${/^x\b/.test(unit) ? "" : " "}${unit}`;
const reaches = ({ value, atMost }, mark) => (atMost ? value <= mark : value >= mark);

export function missesMark({ result }) {
  return result?.must !== undefined && !reaches(result, result.must);
}

function markCell(result, mark) {
  if (mark === undefined) return "";
  return `${result.atMost ? "≤" : "≥"} ${mark}: ${reaches(result, mark) ? "met" : "MISSED"}`;
}

function cellsOf({ work, unit, rowgate, peer, result }) {
  const measured = ({ value, peakMb }) => withUnit(value, unit) + (peakMb ? `, ${Math.round(peakMb)} MB` : "");
  return [
    work,
    measured(rowgate),
    peer ? `${peer.name}: ${measured(peer)}` : "",
    result ? withUnit(result.value, result.unit) : "",
    markCell(result, result?.must),
    markCell(result, result?.aim),
  ];
}

/** Markdown, to paste into docs/performance.md. */
export function formatTable(figures) {
  const [head, ...body] = [["Work", "Rowgate", "Against", "Result", "Must", "Aim"], ...figures.map(cellsOf)];
  const widths = head.map((_, column) => Math.max(...[head, ...body].map((cells) => cells[column].length)));
  const line = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`;
  return [head, widths.map((width) => "-".repeat(width)), ...body].map(line).join("\n");
}

export function describeMachine() {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GB`;
  return `${cpus()[0]?.model}, ${availableParallelism()} cores, ${memory}, ${process.platform} ${process.arch}, Node ${process.versions.node}`;
}
