import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative, resolve, sep } from "node:path";
import { build, type Plugin } from "esbuild";
import { zipSync } from "fflate";
import type { LoadedConfig } from "../../shared/config/load";
import type { FunctionName } from "../../shared/config/pipeline";
import { describeResources } from "../../shared/config/resources";
import { entryModule, entryPoint, ownPrefix } from "./entry";
import { tryAlone } from "./try-alone";

export const runtime = "nodejs24";

/** A function's deployable folder. The same input gives the same bytes, on any machine and in any folder. */
export interface Bundle {
  name: FunctionName;
  files: Record<string, Buffer>;
  hash: string;
}

const framework = "@google-cloud/functions-framework";
const ownRoot = resolve(__dirname, "../..");

/** One for each function that the config uses. */
export async function buildBundles(loaded: LoadedConfig): Promise<Bundle[]> {
  const names = describeResources(loaded.pipeline).functions.map(({ name }) => name);
  return Promise.all(names.map((name, index) => buildBundle(loaded, name, index === 0)));
}

async function buildBundle(loaded: LoadedConfig, name: FunctionName, isFirst: boolean): Promise<Bundle> {
  const folder = dirname(loaded.path);
  const { code, holdsUserCode } = entryModule(loaded, name);
  const { outputFiles } = await build({
    stdin: { contents: code, resolveDir: folder, sourcefile: "rowgate-entry.js" },
    absWorkingDir: folder,
    outfile: "index.js",
    bundle: true,
    write: false,
    platform: "node",
    format: "cjs",
    target: "node20.19",
    // Minified code holds no paths, which differ between machines.
    minify: true,
    lineLimit: 500,
    // Google's storage client knows an AbortSignal by the name of its class.
    keepNames: true,
    sourcemap: true,
    // The copy that hosts a function must be the only one.
    external: [framework],
    plugins: [thisRowgate, importAsNodeDoes],
    logLevel: "silent",
  });
  const output = (ending: string): string => outputFiles.find(({ path }) => path.endsWith(ending))?.text ?? "";
  const files = {
    "index.js": Buffer.from(output(".js")),
    "index.js.map": Buffer.from(portableMap(output(".js.map"), folder)),
    "package.json": Buffer.from(packageJson(name)),
  };
  const hash = createHash("sha256");
  for (const content of Object.values(files)) hash.update(content);
  const bundle = { name, files, hash: hash.digest("hex").slice(0, 20) };
  // Each bundle holds the same code of the user's.
  if (holdsUserCode && isFirst) await tryAlone(files["index.js"], loaded.path);
  return bundle;
}

const thisRowgate: Plugin = {
  name: "this-rowgate",
  setup(build) {
    build.onResolve({ filter: new RegExp(`^(rowgate$|${ownPrefix})`) }, ({ path, kind }) => {
      const file = path === "rowgate" ? "index" : path.slice(ownPrefix.length);
      return build.resolve(`./${file}`, { kind, resolveDir: ownRoot });
    });
  },
};

/**
 * To Node, the default export of a CommonJS library is all its exports. esbuild agrees only within an .mjs file,
 * so each library that Rowgate imports lazily is reached through one.
 */
const importAsNodeDoes: Plugin = {
  name: "import-as-node-does",
  setup(build) {
    const namespace = "lazy-import";
    build.onResolve({ filter: /^[@a-z][^:]*$/ }, ({ path, kind, importer }) => {
      const isOwn = importer.startsWith(ownRoot + sep) && !importer.includes("node_modules", ownRoot.length);
      return isOwn && kind === "dynamic-import" ? { path: `${path}.mjs`, namespace } : undefined;
    });
    build.onLoad({ filter: /./, namespace }, ({ path }) => {
      const library = JSON.stringify(path.replace(/\.mjs$/, ""));
      const contents = `export * from ${library}; import * as all from ${library}; export default all.default;`;
      return { contents, resolveDir: ownRoot };
    });
  },
};

/** Names each source without its place on this machine, and leaves out the text of libraries. */
function portableMap(text: string, folder: string): string {
  const map = JSON.parse(text) as { sources: string[]; sourcesContent: (string | null)[] };
  const slashed = (from: string, to: string): string => relative(from, to).replaceAll(sep, "/");
  map.sources = map.sources.map((source, index) => {
    const own = slashed(ownRoot, resolve(folder, source));
    if (!own.startsWith("..") && !own.includes("node_modules/")) return `rowgate/${own}`;
    const library = source.lastIndexOf("node_modules/");
    if (library === -1) return source;
    map.sourcesContent[index] = null;
    return source.slice(library);
  });
  return JSON.stringify(map);
}

function packageJson(name: FunctionName): string {
  const installed = join(createRequire(__filename).resolve(framework), "../../../package.json");
  const { version } = JSON.parse(readFileSync(installed, "utf8")) as { version: string };
  const manifest = {
    name,
    private: true,
    type: "commonjs",
    main: "index.js",
    scripts: { start: `functions-framework --target=${entryPoint}` },
    dependencies: { [framework]: version },
  };
  return `${JSON.stringify(manifest, undefined, 2)}\n`;
}

export function writeFolder({ files }: Bundle, folder: string): void {
  mkdirSync(folder, { recursive: true });
  for (const [file, content] of Object.entries(files)) writeFileSync(join(folder, file), content);
}

export function zipBundle({ files }: Bundle): Uint8Array {
  // A zip holds local time, so this is the same in every zone. Each file is readable by all on Unix.
  return zipSync(files, { mtime: new Date(2000, 0, 1), level: 3, os: 3, attrs: 0o100644 * 0x10000 });
}
