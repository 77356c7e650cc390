import { randomBytes } from "node:crypto";
import type * as Polyglot from "@polyglot-sql/sdk";
import { notImplemented } from "../../support/api-error";
import type { Catalog } from "../catalog";
import { isByIngestionTime, partitionsViewSql, partitionTimeColumn } from "../partitions";
import type { Dataset, DatasetReference, QueryParameter, StoredTable } from "../resources";
import { invalidQuery } from "../results";
import { parameterSql } from "./parameters";
import { Level, type Resolver } from "./rewrite";
import { isGroup, nameOf, splitAt, tokenize, wordOf, type Node, type Token } from "./tokens";

export interface QueryScope {
  projectId: string;
  location?: string;
  defaultDataset?: Partial<DatasetReference>;
  parameters?: QueryParameter[];
}

export interface Translation {
  sql: string;
  statementType: string;
  /** Those that the statement names. */
  datasets: Dataset[];
}

const statementTypes: Record<string, string> = {
  SELECT: "SELECT",
  WITH: "SELECT",
  INSERT: "INSERT",
  UPDATE: "UPDATE",
  DELETE: "DELETE",
  MERGE: "MERGE",
  TRUNCATE: "TRUNCATE_TABLE",
};
const otherStatements = /^(CREATE|DROP|ALTER|DECLARE|SET|BEGIN|CALL|EXPORT|LOAD|ASSERT|EXECUTE|GRANT|REVOKE)$/;
const maxViewDepth = 16;
// Random, so that no text of a user's can be taken for a placeholder.
const marker = `hidden_${randomBytes(8).toString("hex")}_`;

let translator: Promise<typeof Polyglot> | undefined;

/** Its WebAssembly takes half a second to start, so it waits for the first query. */
async function loadTranslator(): Promise<typeof Polyglot> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- its ES module cannot be loaded under jest
  const polyglot = require("@polyglot-sql/sdk") as typeof Polyglot;
  await polyglot.init();
  return polyglot;
}

/** Turns one GoogleSQL statement into DuckDB's SQL, with its tables, views and parameters in place. */
export async function translate(catalog: Catalog, query: string, scope: QueryScope): Promise<Translation> {
  return new Statement(await (translator ??= loadTranslator()), catalog, scope, 0).translate(query);
}

class Statement {
  private readonly hidden: string[] = [];
  private readonly datasets: Dataset[] = [];
  private readonly queryNames = new Set<string>();
  private readonly nameCounts = new Map<string, number>();
  private positionalParameters = 0;

  constructor(
    private readonly polyglot: typeof Polyglot,
    private readonly catalog: Catalog,
    private readonly scope: QueryScope,
    private readonly depth: number,
  ) {}

  translate(query: string): Translation {
    const [nodes = [], ...others] = splitAt(tokenize(query), ";").filter((statement) => statement.length > 0);
    const verb = isGroup(nodes[0]) ? "SELECT" : wordOf(nodes[0]);
    if (others.length > 0) throw notImplemented("scripts of several statements");
    if (otherStatements.test(verb)) throw notImplemented(`${verb} statements, only queries and DML`);
    const statementType = statementTypes[verb];
    if (!statementType)
      throw invalidQuery(`Syntax error: Unexpected ${verb ? `"${verb}"` : "start of statement"} at [1:1]`);
    if (["UPDATE", "DELETE"].includes(verb) && !nodes.some((node) => wordOf(node) === "WHERE"))
      throw invalidQuery(`${verb} must have a WHERE clause`);

    this.collectNames(nodes);
    const resolver: Resolver = {
      now: this.catalog.clock.now(),
      hide: (sql) => this.hide(sql),
      table: (path, isTarget) => this.table(path, isTarget),
      parameter: (token) => this.hide(parameterSql(this.parameter(token))),
    };
    const { Dialect, transpile } = this.polyglot;
    const result = transpile(new Level(nodes, resolver).rewriteStatement(), Dialect.BigQuery, Dialect.DuckDB);
    const [translated] = result.sql ?? [];
    if (translated === undefined)
      throw invalidQuery(`Syntax error: ${result.error?.replace(/^.*?column \d+: | near \[.*$/gs, "")}`);
    const sql = translated.replace(
      new RegExp(`${marker}(\\d+)`, "gi"),
      (_, index: string) => this.hidden[Number(index)] ?? "",
    );
    return { sql, statementType, datasets: this.datasets };
  }

  private hide(sql: string): string {
    return marker + (this.hidden.push(sql) - 1);
  }

  private collectNames(nodes: Node[]): void {
    nodes.forEach((node, index) => {
      if (isGroup(node)) return this.collectNames(node.nodes);
      const name = nameOf(node)?.toLowerCase();
      if (name === undefined) return;
      if (wordOf(nodes[index + 1]) !== ".") this.nameCounts.set(name, (this.nameCounts.get(name) ?? 0) + 1);
      if (wordOf(nodes[index + 1]) === "AS" && isGroup(nodes[index + 2], "(")) this.queryNames.add(name);
    });
  }

  private parameter({ text }: Token): QueryParameter {
    const { parameters = [] } = this.scope;
    const named = (): QueryParameter | undefined =>
      parameters.find(({ name }) => name?.toLowerCase() === text.slice(1).toLowerCase());
    const parameter = text === "?" ? parameters[this.positionalParameters++] : named();
    if (!parameter) throw invalidQuery(`Query parameter '${text.replace("@", "")}' not found`);
    return parameter;
  }

  private table(path: string[], isTarget: boolean): string | undefined {
    const { projectId, defaultDataset, location } = this.scope;
    const [first = ""] = path;
    if (path.length === 1 && !isTarget && this.queryNames.has(first.toLowerCase())) return undefined;
    const isInformation = path.at(-2)?.toUpperCase() === "INFORMATION_SCHEMA";
    const qualifiers = path.slice(0, isInformation ? -2 : -1);
    const datasetId = qualifiers.at(-1) ?? defaultDataset?.datasetId;
    if (datasetId === undefined)
      throw invalidQuery(`Table "${path.join(".")}" must be qualified with a dataset (e.g. dataset.table).`);
    const dataset = {
      projectId: qualifiers.at(-2) ?? (qualifiers.length === 0 ? defaultDataset?.projectId : undefined) ?? projectId,
      datasetId,
    };
    if (qualifiers.length > 0 && !this.catalog.findDataset(dataset) && this.nameCounts.has(first.toLowerCase()))
      return undefined;

    this.datasets.push(this.catalog.dataset(dataset, location));
    const tableId = path.at(-1) ?? "";
    if (!isInformation)
      return this.hide(this.tableSql(this.catalog.table({ ...dataset, tableId }, location), isTarget));
    if (tableId.toUpperCase() !== "PARTITIONS") throw notImplemented(`INFORMATION_SCHEMA.${tableId}, only PARTITIONS`);
    return this.hide(partitionsViewSql(this.catalog.listTables(dataset).filter(({ resource }) => !resource.view)));
  }

  private tableSql({ resource, physicalName }: StoredTable, isTarget: boolean): string {
    if (resource.view) {
      if (isTarget)
        throw invalidQuery(`DML over table ${resource.tableReference.tableId} is not supported, since it is a view.`);
      if (this.depth === maxViewDepth)
        throw invalidQuery(`Too many levels of nested views: the maximum is ${maxViewDepth}.`);
      const scope = { projectId: resource.tableReference.projectId, location: this.scope.location };
      return `(${new Statement(this.polyglot, this.catalog, scope, this.depth + 1).translate(resource.view.query).sql})`;
    }
    if (isTarget || !isByIngestionTime(resource)) return physicalName;
    const isNamed = this.nameCounts.has("_partitiontime") || this.nameCounts.has("_partitiondate");
    return `(SELECT *${isNamed ? `, ${partitionTimeColumn}::DATE AS _PARTITIONDATE` : ` EXCLUDE (${partitionTimeColumn})`} FROM ${physicalName})`;
  }
}
