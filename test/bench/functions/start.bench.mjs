// From the start of a process to its first answer.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createReadStream, rmSync } from "node:fs";
import { join } from "node:path";
import { purchasesFile } from "../support/data.mjs";
import { inTurn } from "../support/measure.mjs";
import { purchases } from "../support/purchases.mjs";
import { pushOf, withFunction } from "./support/function-process.mjs";
import { cli, withProject, writeConfig } from "./support/project.mjs";

/** The first answer takes no work, as the bare function's does. The first event, which does, is counted on top. */
async function coldStarts({ runs, project }) {
  const file = await purchasesFile("csv", 10);
  const firstEvents = {
    "file-arrival": async () => pushOf(await project.upload("purchases/few.csv", createReadStream(file))),
    "pubsub-message": () => pushOf(...purchases(1)),
    "scheduled-join": () => ({ join: "contacts" }),
  };
  const figures = [];
  for (const [name, firstEvent] of Object.entries(firstEvents)) {
    async function toFirstAnswer(starting) {
      const event = await firstEvent();
      return withFunction(starting(), async (running) => {
        const used = await running.greet().then(running.usage);
        return { ...used, withEvent: (await running.post("/", event).then(running.usage)).cpuSeconds };
      });
    }
    const clients = name === "pubsub-message" ? "bigquery" : "bigquery,storage";
    // One start varies by a fifth from the next, so it takes many.
    const { rowgate, bare } = await inTurn(8 * runs + 1, {
      rowgate: () => toFirstAnswer(() => project.startBundle(name)),
      bare: () => toFirstAnswer(() => project.startPeer("bare.js", { BENCH_CLIENTS: clients })),
    });
    figures.push(
      {
        work: `Cold start of ${name}`,
        unit: "CPU s",
        rowgate: { value: rowgate.cpuSeconds, peakMb: rowgate.peakMb },
        peer: { name: "the clients alone", value: bare.cpuSeconds, peakMb: bare.peakMb },
        result: { value: rowgate.cpuSeconds / bare.cpuSeconds, unit: "x the CPU", atMost: true, must: 1.2, aim: 1 },
      },
      { work: `Cold start of ${name}, and its first event`, unit: "CPU s", rowgate: { value: rowgate.withEvent } },
    );
  }
  return figures;
}

async function devToReady({ runs, folder }) {
  const args = [cli, "dev", "--config", writeConfig(folder), "--port", "0", "--json"];
  async function startAfresh() {
    rmSync(join(folder, ".rowgate"), { recursive: true, force: true });
    const start = performance.now();
    const dev = spawn(process.execPath, [...process.execArgv, ...args], { stdio: ["ignore", "pipe", "inherit"] });
    const exit = once(dev, "exit");
    await Promise.race([once(dev.stdout, "data"), exit]);
    const seconds = (performance.now() - start) / 1000;
    if (!dev.kill()) throw new Error("rowgate dev ended before it was ready.");
    await exit;
    return { seconds };
  }
  const { seconds } = (await inTurn(runs, { dev: startAfresh })).dev;
  const result = { value: seconds, unit: "s", atMost: true, aim: 2 };
  return [{ work: "`rowgate dev` to ready, with no data yet", unit: "s", rowgate: { value: seconds }, result }];
}

export default [
  { name: "cold-start", run: withProject(coldStarts) },
  { name: "dev", run: devToReady },
];
