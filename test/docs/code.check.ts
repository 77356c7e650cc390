import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import Ajv from "ajv";
import ts from "typescript";
import { parse } from "yaml";
import { loadConfig } from "../../shared/config/load";
import { repository, rowgate } from "../support/cli";
import { scratchFolder } from "../support/scratch";
import { blocksOf, pages, readPage } from "./markdown";

const blocks = pages.flatMap(blocksOf);
const modules = blocks.filter(({ language, code }) => language === "ts" && /from "rowgate/.test(code));
const yamlConfigs = blocks.filter(({ language, code }) => language === "yaml" && code.startsWith("project:"));
const configSchema = JSON.parse(readFileSync(join(repository, "dist/config.schema.json"), "utf8"));

test("the TypeScript in the docs compiles", () => {
  const { config } = ts.readConfigFile(join(repository, "tsconfig.json"), ts.sys.readFile);
  const options = {
    ...ts.parseJsonConfigFileContent(config, ts.sys, repository).options,
    noEmit: true,
    types: ["node", "jest"],
  };
  const sources = new Map(
    modules.map(({ place, code }) => [join(repository, `${place.replace(/\W/g, "-")}.ts`), code]),
  );
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => sources.get(path) ?? ts.sys.readFile(path);
  const program = ts.createProgram([...sources.keys()], options, host);
  const errors = [...sources.keys()].flatMap((path) => ts.getPreEmitDiagnostics(program, program.getSourceFile(path)));
  expect(ts.formatDiagnostics(errors, host)).toBe("");
  expect(sources.size).toBeGreaterThan(5);
}, 300_000);

test.each([...yamlConfigs, ...modules.filter(({ code }) => code.includes("export default defineConfig"))])(
  "the config at $place loads",
  async ({ language, code }) => {
    const folder = scratchFolder({ [`config.${language}`]: code });
    const problems = await loadConfig(join(folder, `config.${language}`)).then(
      () => [],
      (error) => error.problems,
    );
    // A page may name a file that only the reader has.
    expect(problems.filter(({ message }) => !/There is no file|Could not resolve/.test(message))).toEqual([]);
  },
);

test("the config's JSON Schema takes the YAML in the docs, and refuses a misspelt key", () => {
  const validate = new Ajv({ strict: false }).compile(configSchema);
  for (const { place, code } of yamlConfigs)
    expect([place, validate(parse(code)) || validate.errors]).toEqual([place, true]);
  expect(validate({ project: "acme-ingest", dataset: "d", tables: { a: { schema: "A", clustr: ["x"] } } })).toBe(false);
});

test("the config reference has every key, and the command reference every flag", async () => {
  const { properties } = configSchema;
  const keys = [
    properties,
    ...["tables", "inputs", "joins"].map((section) => properties[section].additionalProperties.properties),
  ].flatMap(Object.keys);
  expect(keys.filter((key) => !readPage("docs/config.md").includes(`| \`${key}\``) && key !== "$schema")).toEqual([]);
  const formatPages = readPage("docs/formats.md") + readPage("docs/binary-formats.md");
  expect(
    Object.keys(properties.inputs.additionalProperties.properties.read.properties).filter(
      (key) => !formatPages.includes(`\`${key}`),
    ),
  ).toEqual([]);

  const reference = readPage("docs/commands.md");
  for (const command of readdirSync(join(repository, "cli/commands")).map((file) => file.replace(".ts", ""))) {
    const flags =
      (await rowgate(repository, [command, "--help"])).stdout
        .split("Global Options")[0]
        .match(/(?<=^ {2})--[\w-]+/gm) ?? [];
    expect([command, [`| \`${command}`, ...flags].filter((word) => !reference.includes(word))]).toEqual([command, []]);
  }
}, 300_000);

test.each(pages)("each link in %s leads somewhere", (page) => {
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/^#+ |[^\w -]/g, "")
      .replaceAll(" ", "-");
  const broken = [...readPage(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)].filter(
    ([, path, anchor]) => {
      const target = resolve(repository, path ? join(dirname(page), path) : page);
      return (
        !existsSync(target) ||
        (anchor &&
          !readFileSync(target, "utf8")
            .match(/^#+ .*/gm)
            .map(anchorOf)
            .includes(anchor))
      );
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

test("each source file that the architecture page names exists", () => {
  const paths = readPage("docs/architecture.md").match(/(?<=`)[\w/.-]+\/[\w.-]+\.ts(?=`)/g);
  expect(paths.filter((path) => !existsSync(join(repository, path)))).toEqual([]);
});
