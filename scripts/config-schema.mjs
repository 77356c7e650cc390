// The config's JSON Schema, for editors. Its shape comes from the one definition, and its help from the reference page.
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";

const require = createRequire(import.meta.url);
const { z } = require("zod");
const { configShape } = require("../dist/shared/config/shape/config.js");

const schema = z.toJSONSchema(configShape, {
  target: "draft-7",
  io: "input",
  unrepresentable: "any",
  override({ zodSchema, jsonSchema }) {
    // Only a TypeScript config can hold a function or a bigint.
    const isCode = zodSchema instanceof z.ZodCustom && !zodSchema.safeParse({}).success;
    if (isCode || zodSchema instanceof z.ZodBigInt) jsonSchema.not = {};
  },
});

const entryOf = (section) => schema.properties[section].additionalProperties;
const sections = { "Top level": schema, Tables: entryOf("tables"), Inputs: entryOf("inputs"), Joins: entryOf("joins") };
for (const section of readFileSync("docs/config.md", "utf8").split(/^## /m)) {
  const { properties = {} } = sections[section.split(/\r?\n/)[0]] ?? {};
  for (const [, key, meaning] of section.matchAll(/^\| `(\w+)` +\|[^|\n]*\| (.*?) +\|\r?$/gm)) {
    if (properties[key])
      properties[key] = { description: meaning.replace(/\[(.*?)\]\(.*?\)/g, "$1"), ...properties[key] };
  }
}
writeFileSync("dist/config.schema.json", `${JSON.stringify({ title: "Rowgate config", ...schema }, null, 2)}\n`);
