// The message function, against one that calls `table.insert` for each message.
import { assertRowsAgree } from "../support/agree.mjs";
import { inTurn } from "../support/measure.mjs";
import { purchaseFields, purchases } from "../support/purchases.mjs";
import { measureWork, pushOf, withFunction } from "./support/function-process.mjs";
import { withProject } from "./support/project.mjs";
import { takeInserts } from "./support/stand-ins.mjs";

const topicPath = "/projects/rowgate-bench/topics/purchases";
const inFlight = 200;

async function underLoad({ runs, scaled, project }) {
  const count = scaled(20_000);
  const requests = takeInserts(project);
  const stored = {};
  const contend = (name, starting) =>
    withFunction(starting, async (running) => {
      const pushes = Array.from(purchases(count), (purchase) => pushOf(purchase)).values();
      async function pushInTurn() {
        for (const push of pushes) await running.post(topicPath, push);
      }
      const used = await measureWork(running, () => Promise.all(Array.from({ length: inFlight }, pushInTurn)));
      const own = requests.splice(0);
      stored[name] = own.flat().sort((a, b) => a.id - b.id);
      return { rate: count / used.cpuSeconds, peakMb: used.peakMb, requests: own.length };
    });
  // One round takes most of a minute, and is itself an average over many messages.
  const { rowgate, insert, bare } = await inTurn(Math.ceil(runs / 3), {
    rowgate: () => contend("rowgate", project.startBundle("pubsub-message")),
    insert: () => contend("insert", project.startPeer("message.mjs")),
    bare: () => contend("bare", project.startPeer("bare.js")),
  });
  await assertRowsAgree(purchaseFields, count, { rowgate: stored.rowgate, insert: stored.insert });

  const work = `${count.toLocaleString("en")} messages, ${inFlight} in flight`;
  const rateAgainst = (name, peer, marks) => ({
    work,
    unit: "a CPU s",
    rowgate: { value: rowgate.rate, peakMb: rowgate.peakMb },
    peer: { name, value: peer.rate, peakMb: peer.peakMb },
    result: { value: rowgate.rate / peer.rate, unit: "x as many", ...marks },
  });
  return [
    rateAgainst("`table.insert`", insert, { must: 3, aim: 5 }),
    rateAgainst("a function that does nothing", bare),
    {
      work,
      unit: "BigQuery requests",
      rowgate: { value: rowgate.requests },
      peer: { name: "`table.insert`", value: insert.requests },
      result: { value: insert.requests / rowgate.requests, unit: "x fewer", must: 20 },
    },
  ];
}

/** Each function is warm and otherwise idle, and the emulator stores the row. */
async function alone({ runs, project }) {
  const count = 30 * runs;
  const [purchase] = purchases(1);
  async function timePush(running) {
    const start = performance.now();
    await running.post(topicPath, pushOf(purchase));
    return { ms: performance.now() - start };
  }
  const { rowgate, insert } = await withFunction(project.startBundle("pubsub-message"), (own) =>
    withFunction(project.startPeer("message.mjs"), (peer) =>
      inTurn(count, { rowgate: () => timePush(own), insert: () => timePush(peer) }),
    ),
  );
  const rows = await project.countRows("purchases");
  if (rows !== 2 * count) throw new Error(`${rows} rows were stored of ${2 * count}.`);
  return [
    {
      work: "One message alone",
      unit: "ms",
      rowgate: { value: rowgate.ms },
      peer: { name: "`table.insert`", value: insert.ms },
      result: { value: rowgate.ms - insert.ms, unit: "ms slower", atMost: true, must: 20, aim: 0 },
    },
  ];
}

export default [
  { name: "messages", run: withProject(underLoad) },
  { name: "one-message", run: withProject(alone) },
];
