import { credentials, loadPackageDefinition } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import { decodeRow, literalOf, typeOf } from "./values";

const home = join(__dirname, "node_modules/@fivetrandevelopers/zetasql/lib/zetasql");
const program = `remote_server${process.arch === "arm64" ? "_arm" : ""}${process.platform === "linux" ? ".so" : ""}`;

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await promisify(server.close.bind(server))();
  return port;
}

async function start() {
  if (!existsSync(home)) throw new Error("ZetaSQL is not installed. Run: npm ci --prefix test/zetasql");
  const port = await freePort();
  const child = spawn(join(home, program), ["127.0.0.1", String(port)], { stdio: "ignore" });
  const protos = loadSync("local_service.proto", { includeDirs: [join(home, "protos")], longs: String, enums: String });
  const { ZetaSqlLocalService } = loadPackageDefinition(protos).zetasql.local_service;
  const client = new ZetaSqlLocalService(`127.0.0.1:${port}`, credentials.createInsecure(), {
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.enable_http_proxy": 0,
  });
  const call = (method, request) => promisify(client[method].bind(client))(request);
  const stop = async () => {
    client.close();
    child.kill();
    await once(child, "exit");
  };
  await call("waitForReady", Date.now() + 30_000).catch(async (error) => {
    await stop();
    throw error;
  });
  return { call, stop };
}

/** Google's reference implementation of GoogleSQL, with a catalog of tables that a test fills. */
export class ZetaSql {
  tables = new Map();

  async open() {
    this.server = await start();
    const all = await this.server.call("getLanguageOptions", { maximumFeatures: true });
    const features = all.enabledLanguageFeatures.filter((feature) => feature !== "FEATURE_TIMESTAMP_NANOS");
    this.languageOptions = {
      ...all,
      productMode: "PRODUCT_EXTERNAL",
      supportedStatementKinds: [],
      enabledLanguageFeatures: [...features, "FEATURE_V_1_3_QUALIFY"],
      reservedKeywords: ["QUALIFY"],
    };
  }

  close() {
    return this.server?.stop();
  }

  /** Takes BigQuery's fields, and rows as the emulator gives them. */
  async putTable(name, fields, rows = []) {
    const column = fields.map((field) => ({ name: field.name, type: typeOf(field) }));
    const literals = rows.map((row) => `SELECT ${fields.map((field) => literalOf(row[field.name], field))}`);
    const content = rows.length > 0 ? (await this.evaluate({ sql: literals.join(" UNION ALL ") })).content : {};
    this.tables.set(name, { column, content: { tableData: {}, ...content } });
  }

  /** A view is kept as the rows that it has now. */
  async putView(name, sql) {
    const { prepared, content } = await this.evaluate({ sql });
    this.tables.set(name, { column: prepared.columns, content: { tableData: {}, ...content } });
  }

  async analyze(statement) {
    await this.server.call("analyze", { ...this.setting(statement), sqlStatement: statement.sql });
  }

  async query(statement) {
    const { prepared, content } = await this.evaluate(statement);
    return (content?.tableData?.row ?? []).map(({ cell }) => decodeRow(prepared.columns, cell));
  }

  async evaluate(statement) {
    const params = [];
    for (const [name, { type, value }] of Object.entries(statement.parameters ?? {})) {
      const sql = `SELECT ${literalOf(value, { type, mode: Array.isArray(value) ? "REPEATED" : "NULLABLE" })}`;
      params.push({ name, value: (await this.evaluate({ sql })).content.tableData.row[0].cell[0] });
    }
    const tableContent = Object.fromEntries([...this.tables].map(([name, { content }]) => [name, content]));
    return this.server.call("evaluateQuery", { ...this.setting(statement), sql: statement.sql, tableContent, params });
  }

  setting({ parameters = {} }) {
    const { languageOptions } = this;
    const queryParameters = Object.entries(parameters).map(([name, { type, value }]) => ({
      name,
      type: typeOf({ type, mode: Array.isArray(value) ? "REPEATED" : "NULLABLE" }),
    }));
    const table = [...this.tables].map(([name, { column }], index) => ({ name, column, serializationId: index + 1 }));
    return {
      options: { languageOptions, queryParameters, defaultTimezone: "UTC" },
      simpleCatalog: { name: "tables", table, builtinFunctionOptions: { languageOptions } },
    };
  }
}

export function useZetaSql() {
  const zeta = new ZetaSql();
  beforeAll(() => zeta.open());
  afterAll(() => zeta.close());
  return zeta;
}
