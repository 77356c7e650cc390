// esbuild writes the JavaScript in a moment; tsc adds the declarations unless --no-types is given.
import { execFileSync } from "node:child_process";
import { chmodSync, readFileSync, readdirSync, existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

const withTypes = !process.argv.includes("--no-types");
const folders = JSON.parse(readFileSync("tsconfig.json", "utf8")).include.filter((entry) => existsSync(entry));
const sources = [
  ...readdirSync("."),
  ...folders.flatMap((folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file))),
].filter((file) => file.endsWith(".ts") && !file.endsWith(".d.ts"));

if (withTypes) rmSync("dist", { recursive: true, force: true });
await build({
  entryPoints: sources,
  outdir: "dist",
  outbase: ".",
  platform: "node",
  format: "cjs",
  target: "node20.19",
});
chmodSync("dist/cli/main.js", 0o755);
if (withTypes) {
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "--emitDeclarationOnly"], { stdio: "inherit" });
}
