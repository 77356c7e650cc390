import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import { createInterface } from "node:readline";

export const repository = resolve(__dirname, "../..");
export const bin = resolve(repository, "dist/cli/main.js");

export const jsonLines = (text) =>
  text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** Runs the built command. */
export function rowgate(cwd, args, { input = "", env = {} } = {}) {
  return new Promise((done) => {
    const options = { cwd, env: { ...process.env, ...env }, maxBuffer: 2 ** 30 };
    const child = execFile(process.execPath, [bin, ...args], options, (_, stdout, stderr) =>
      done({ status: child.exitCode, stdout, stderr }),
    );
    child.stdin.on("error", () => undefined).end(input);
  });
}

/** Starts `rowgate dev`, and gives its first line with a way to stop it. */
export async function startDev(cwd) {
  const child = spawn(process.execPath, [bin, "dev", "--port", "0", "--json"], { cwd, env: process.env });
  const dev = { stderr: "" };
  child.stderr.on("data", (chunk) => (dev.stderr += chunk));
  const exited = once(child, "exit");
  const failed = exited.then(() => [JSON.stringify({ error: dev.stderr })]);
  const addresses = JSON.parse((await Promise.race([once(createInterface(child.stdout), "line"), failed]))[0]);
  if (addresses.error !== undefined) throw new Error(`dev ended: ${addresses.error}`);
  const stop = async (signal = "SIGTERM") => {
    child.kill(signal);
    return (await exited)[0];
  };
  return Object.assign(dev, addresses, { stop });
}
