import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";

export const root = join(import.meta.dirname, "..", "..", "..");

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/**
 * Runs each contender once, then each again, so that a change in the machine's load falls on all alike.
 * A contender gives an object of numbers, and the result holds the median of each.
 */
export async function inTurn(runs, contenders) {
  const samples = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let run = 0; run < runs; run++) {
    for (const [name, contend] of Object.entries(contenders)) samples[name].push(await contend());
  }
  const medians = (list) => Object.keys(list[0]).map((key) => [key, median(list.map((sample) => sample[key]))]);
  return Object.fromEntries(Object.entries(samples).map(([name, list]) => [name, Object.fromEntries(medians(list))]));
}

/** Runs Node to its end, start-up included. Its standard output goes to the file `output`, its errors to `output.err`. */
export async function measureNode(args, { output, status = 0 }) {
  const files = [openSync(output, "w"), openSync(`${output}.err`, "w")];
  const preload = ["--require", join(import.meta.dirname, "usage.js")];
  const child = spawn(process.execPath, [...preload, ...args], { stdio: ["ignore", ...files, "pipe"] });
  files.forEach((file) => closeSync(file));
  const [usage, [code]] = await Promise.all([text(child.stdio[3]), once(child, "exit")]);
  if (code !== status) {
    const errors = readFileSync(`${output}.err`, "utf8").slice(0, 2000);
    throw new Error(`node ${args.join(" ")} ended with status ${code}:\n${errors}`);
  }
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(usage);
  return { cpuSeconds: (userCPUTime + systemCPUTime) / 1e6, peakMb: maxRSS / 1024 };
}
