import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { after } from "node:test";

// Google's clients look for a metadata server and CDKTF phones home, unless told not to.
Object.assign(process.env, {
  METADATA_SERVER_DETECTION: "none",
  CHECKPOINT_DISABLE: "1",
  DISABLE_VERSION_CHECK: "true",
});

export const repository = resolve(import.meta.dirname, "../..");
export const node24 = join(import.meta.dirname, "node_modules/node/bin/node");

// A user's shell has neither npm's variables nor this package's Node 24.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(?!config_(registry|cache|userconfig)$)|NODE_TEST)/.test(name),
  ),
);
env.PATH = [
  dirname(process.execPath),
  ...env.PATH.split(delimiter).filter((folder) => !folder.includes("node_modules")),
].join(delimiter);

const scratch = mkdtempSync(join(tmpdir(), "rowgate-package-"));
after(() => rmSync(scratch, { recursive: true, force: true }));

export const emptyFolder = () => mkdtempSync(join(scratch, "folder-"));

/** Runs a shell command, and fails unless it ends with this status. */
export function shell(command, cwd, status = 0) {
  return new Promise((done, fail) => {
    const child = execFile("sh", ["-c", command], { cwd, env, maxBuffer: 2 ** 28 }, (_, stdout, stderr) => {
      if (child.exitCode === status) done({ stdout, stderr });
      else fail(new Error(`${command} ended with ${child.exitCode}:\n${stdout}${stderr}`));
    });
  });
}
