import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { rowgate } from "../support/cli";
import { scratchFolder } from "../support/scratch";

test("an operator sees a reject, fixes the schema and replays it", async () => {
  const folder = scratchFolder();
  const configure = (mode) =>
    writeFileSync(
      join(folder, "rowgate.config.json"),
      JSON.stringify({
        project: "test-project",
        dataset: "shop",
        schemas: {
          Sale: [
            { name: "id", type: "INT64", mode },
            { name: "note", type: "STRING" },
          ],
        },
        tables: { sales: { schema: "Sale" } },
        inputs: { sales: { topic: "sales", table: "sales" } },
      }),
    );
  const run = (...args) => rowgate(folder, args);
  configure("REQUIRED");
  await rowgate(folder, ["publish", "sales", "-"], { input: '{"note": "\u009b2J\u007f", "till\\u001b": 7}\n' });

  const rejects = await run("rejects");
  expect(rejects.stdout).toMatch(/^sales: \w+ in id, 1 record.*\n.*\n {4}\{"note": "\\u009b2J\\u007f"/);
  expect((await run("status", "--json")).status).toBe(1);

  configure("NULLABLE");
  expect(await run("replay")).toMatchObject({ status: 0, stdout: "sales\n  1 reject replayed\n  1 row loaded\n" });
  const status = await run("status");
  expect(status).toMatchObject({ status: 0, stdout: expect.stringContaining("_extra holds till\\u001b in 1 row") });
}, 120_000);
