import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { Agent, request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { root } from "../../support/measure.mjs";

const framework = join(root, "node_modules/@google-cloud/functions-framework/build/src/main.js");
const preloads = [join(root, "test/package/on-loopback.cjs"), join(import.meta.dirname, "report-usage.js")];

/** Runs a function under the Functions Framework's own command, as Cloud Run does. */
export async function startFunction(source, target, env) {
  const child = fork(framework, ["--source", source, "--target", target, "--port", "0"], {
    // Flags of this process, such as --cpu-prof, pass on.
    execArgv: [...process.execArgv, ...preloads.flatMap((path) => ["--require", path])],
    env: { NODE_ENV: "production", METADATA_SERVER_DETECTION: "none", ...env },
    stdio: ["ignore", "ignore", "inherit", "ipc"],
  });
  const exit = once(child, "exit");
  const failure = exit.then(([code]) => Promise.reject(new Error(`${source} ended with status ${code}.`)));
  const nextMessage = async () => (await Promise.race([once(child, "message"), failure]))[0];
  const { port } = await nextMessage();
  const agent = new Agent({ keepAlive: true });
  async function send(method, path, body) {
    const options = { host: "127.0.0.1", port, path, agent, method, headers: { "content-type": "application/json" } };
    const [response] = await once(request(options).end(JSON.stringify(body)), "response");
    return { status: response.statusCode, answer: await text(response) };
  }
  return {
    /** Waits for any answer to a request that holds no event. */
    greet: () => send("GET", "/"),
    async post(path, body) {
      const { status, answer } = await send("POST", path, body);
      if (status !== 204) throw new Error(`${source} answered ${status}: ${answer}`);
    },
    async usage() {
      child.send("usage");
      const { userCPUTime, systemCPUTime, maxRSS } = await nextMessage();
      return { cpuSeconds: (userCPUTime + systemCPUTime) / 1e6, peakMb: peakKb(child.pid, maxRSS) / 1024 };
    },
    async stop() {
      agent.destroy();
      if (child.connected) child.disconnect();
      await exit;
    },
  };
}

/** On Linux, maxRSS starts from the size of the parent, which here holds the emulator. */
function peakKb(pid, maxRSS) {
  if (process.platform !== "linux") return maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]);
}

/** Gives a function to `work`, and stops it afterwards. */
export async function withFunction(starting, work) {
  const running = await starting;
  try {
    return await work(running);
  } finally {
    await running.stop();
  }
}

/** What `work` costs a function that has started already. */
export async function measureWork(running, work) {
  const before = await running.usage();
  const start = performance.now();
  await work();
  const seconds = (performance.now() - start) / 1000;
  const { cpuSeconds, peakMb } = await running.usage();
  return { cpuSeconds: cpuSeconds - before.cpuSeconds, seconds, peakMb };
}

let lastMessageId = 0;

/** The body of a Pub/Sub push. */
export function pushOf(value, attributes) {
  const [messageId, publishTime] = [String(++lastMessageId), new Date().toISOString()];
  const data = Buffer.from(JSON.stringify(value)).toString("base64");
  const message = { data, attributes, messageId, message_id: messageId, publishTime, publish_time: publishTime };
  return { message, deliveryAttempt: 1 };
}
