import { execFile } from "node:child_process";
import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { jsonLines, repository, rowgate, startDev } from "../support/cli";
import { googleClients } from "../support/clients";
import { scratchFolder } from "../support/scratch";

const fields = [
  { name: "id", type: "INT64", mode: "REQUIRED" },
  { name: "note", type: "STRING" },
];
const newProject = () =>
  scratchFolder({
    "rowgate.config.json": {
      project: "acme-ingest",
      dataset: "shop",
      schemas: { Row: "./row.json" },
      tables: { things: { schema: "Row" } },
      inputs: { files: { files: "in/*.csv", table: "things" }, events: { topic: "events", table: "things" } },
      joins: { self: { schedule: "0 0 1 1 *", left: "things", right: "things", using: ["id"], table: "pairs" } },
    },
    "row.json": fields,
    "good.csv": "id,note\n1,\x1b[31mred\n",
    "bad.csv": "id,note,more\n2,b,c\n\x1b[2J,d,e\n",
    "events.jsonl": '{"id":3}\n\n{"id":"x"}\n',
  });

test("check prints rows on standard output and rejects on standard error", async () => {
  const folder = newProject();
  const { status, stdout, stderr } = await rowgate(folder, ["check", "bad.csv", "--input", "files"]);
  expect([status, jsonLines(stdout)]).toEqual([1, [{ id: "2", note: "b", _extra: { more: "c" } }]]);
  expect(stderr).toContain('bad.csv:3: id: "\\u001b[2J" is not a whole number');
  const piped = await rowgate(folder, ["check", "-", "--schema", "row.json", "--json"], {
    input: '{"id":9223372036854775807}',
  });
  expect(piped).toEqual({ status: 0, stdout: '{"id":"9223372036854775807","note":null}\n', stderr: "" });
});

test.each([
  [["check", "absent.csv", "--input", "files"], /no file absent.csv/],
  [["load", "good.csv", "--input", "file"], /Did you mean "files"/],
  [["load", "events.jsonl", "--input", "files"], /--as/],
  [["publish", "event", "events.jsonl"], /Did you mean "events"/],
  [["query", "SELECT 1", "--config", "row.json"], /row.json has a problem/],
  [["lod"], /unknown command/],
])("%j is wrong usage", async (args, message) => {
  expect(await rowgate(newProject(), args)).toEqual({ status: 2, stdout: "", stderr: expect.stringMatching(message) });
});

test.each(readdirSync(join(repository, "cli/commands")).map((file) => file.replace(".ts", "")))(
  "%s --help has an example",
  async (command) => {
    expect(await rowgate(repository, [command, "--help"])).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(`Examples?:\n.*rowgate ${command}`),
    });
  },
);

test("commands work on their own, and then through dev, on the same data", async () => {
  const folder = newProject();
  expect(await rowgate(folder, ["load", "good.csv", "--input", "files"])).toMatchObject({
    status: 0,
    stdout: "good.csv: loaded 1 row\n",
  });

  const dev = await startDev(folder);
  const clients = googleClients(dev, dev.project);
  try {
    const loaded = await rowgate(folder, ["load", "good.csv", "bad.csv", "--input", "files", "--json"]);
    expect([loaded.status, jsonLines(loaded.stdout)]).toMatchObject([
      1,
      [{ status: "skipped" }, { file: "bad.csv", rows_loaded: 1, rows_rejected: 1 }],
    ]);
    await clients.storage.bucket(dev.bucket).file("in/script.csv").save("id\n4\n");
    const published = await rowgate(folder, ["publish", "events", "events.jsonl", "--json"]);
    expect([published.status, JSON.parse(published.stdout)]).toMatchObject([
      1,
      { published: 2, rows_loaded: 1, rows_rejected: 1 },
    ]);
    expect(published.stderr).toContain("events.jsonl:3: id:");
    expect(await rowgate(folder, ["join", "self"])).toMatchObject({ status: 0, stdout: "self: loaded 4 rows\n" });
    expect((await clients.bigquery.query("SELECT COUNT(*) AS n FROM shop.pairs"))[0]).toEqual([{ n: 4 }]);
    expect(await rowgate(folder, ["query", "SELECT nope FROM things"])).toMatchObject({ status: 1, stdout: "" });
    expect(await rowgate(folder, ["dev", "--port", "0"])).toMatchObject({ status: 2 });

    writeFileSync(join(folder, "row.json"), JSON.stringify([{ ...fields[0], type: "STRING" }, fields[1]]));
    expect(await rowgate(folder, ["load", "good.csv", "--input", "files"])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("still runs an earlier config"),
    });
    writeFileSync(join(folder, "row.json"), JSON.stringify(fields));
  } finally {
    await clients.close();
    await dev.stop("SIGKILL");
  }

  const { stdout } = await rowgate(folder, ["query", "SELECT id, note FROM things ORDER BY id"]);
  expect(stdout).toMatch(/1 +│ \\u001b\[31mred[^]*4 +│ NULL/);
}, 120_000);

test("the tour shows the same tables on a second run", async () => {
  const cwd = scratchFolder();
  for (const path of ["rowgate.config.ts", "examples/shop"])
    cpSync(join(repository, path), join(cwd, path), { recursive: true });
  const tour = async () =>
    (
      await promisify(execFile)(process.execPath, [join(repository, "dist/examples/shop/tour.js")], { cwd })
    ).stdout.split("\nPurchases\n")[1];
  const first = await tour();
  expect(first).toMatch(/9223372036854775807[^]*person4@example.com[^]*20250524[^]*not a day in the calendar/);
  expect(await tour()).toBe(first);
}, 120_000);
