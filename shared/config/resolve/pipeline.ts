import type { RecordType } from "../../schema/types";
import { suggest } from "../../support/suggest";
import type { Input, Pipeline, Site, Table } from "../pipeline";
import { ConfigError, Problems } from "../problems";
import { resolveDeployment } from "./deployment";
import { resolveInput } from "./input";
import { resolveJoins } from "./join";
import { checkTableNames, ownTables, resolveDeclaredTable } from "./table";
import type { ShapedConfig } from "../shape/config";
import { checkExistingNames, resolveSite } from "../site";

/** What each part of a config is resolved against. The look-ups report a name that they do not know. */
export interface Scope {
  config: ShapedConfig;
  site: Site;
  problems: Problems;
  tables: Map<string, Table>;
  schema(name: string, place: string): RecordType | undefined;
  table(name: string, place: string): Table | undefined;
}

/** Reads no file and needs no validator, so that a function can run it at a cold start. */
export function resolvePipeline(
  config: ShapedConfig,
  schemas: ReadonlyMap<string, RecordType>,
  environment = "",
  problems = new Problems(),
): Pipeline {
  const site = resolveSite(config, environment, problems);
  const tables = new Map<string, Table>();

  function lookUp<Entry>(
    section: string,
    entries: ReadonlyMap<string, Entry>,
    name: string,
    place: string,
  ): Entry | undefined {
    if (entries.has(name) || problems.touch(`${section}.${name}`)) return entries.get(name);
    // A table whose schema is broken has no problem of its own, and is not unknown either.
    if (section === "tables" && config.tables?.[name]) return undefined;
    return problems.add(place, `"${name}" is not in ${section}. ${suggest(name, entries.keys(), section)}`);
  }
  const scope: Scope = {
    config,
    site,
    problems,
    tables,
    schema: (name, place) => lookUp("schemas", schemas, name, place),
    table: (name, place) => lookUp("tables", tables, name, place),
  };

  for (const [name, declared] of Object.entries(config.tables ?? {})) {
    const table = resolveDeclaredTable(name, declared, scope);
    if (table) tables.set(name, table);
  }
  const inputs = Object.entries(config.inputs ?? {}).flatMap(
    ([name, input]): Input | [] => resolveInput(name, input, scope) ?? [],
  );
  const joins = resolveJoins(scope);
  const own = ownTables(site);
  checkTableNames(own, scope);
  checkExistingNames(scope);
  const deployment = resolveDeployment(scope);

  if (problems.found.length > 0) throw new ConfigError(problems.found);
  return { ...site, ...deployment, schemas, tables, inputs, joins, ...own };
}
