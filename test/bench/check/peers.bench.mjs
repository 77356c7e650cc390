// `rowgate check` against zod and DuckDB, on ten mixed columns.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { assertRowsAgree, rowsIn } from "../support/agree.mjs";
import { purchasesFile } from "../support/data.mjs";
import { inTurn, measureNode, root } from "../support/measure.mjs";
import { purchaseFields } from "../support/purchases.mjs";

const peerScript = (name) => join(import.meta.dirname, "..", "peers", name);
const used = ({ cpuSeconds, peakMb }) => ({ value: cpuSeconds, peakMb });

function againstPeers(format, title, parser, marks) {
  async function run({ runs, folder, scaled }) {
    const count = scaled(1_000_000);
    const file = await purchasesFile(format, count);
    const at = (name) => join(folder, name);
    writeFileSync(at("schema.json"), JSON.stringify(purchaseFields));
    const check = [join(root, "dist/cli/main.js"), "check", file, "--schema", at("schema.json")];
    const { rowgate, zod, duckdb } = await inTurn(runs, {
      rowgate: () => measureNode(check, { output: at("rowgate") }),
      zod: () => measureNode([peerScript("zod-check.mjs"), file], { output: at("zod") }),
      duckdb: () => measureNode([peerScript("duckdb-check.mjs"), file, at("duckdb")], { output: at("duckdb.log") }),
    });
    const outputs = ["rowgate", "zod", "duckdb"].map((name) => [name, rowsIn(at(name))]);
    await assertRowsAgree(purchaseFields, count, Object.fromEntries(outputs));
    const figure = (name, peer, its) => ({
      work: `\`check\`, ${count.toLocaleString("en")} rows, ${title}`,
      unit: "CPU s",
      rowgate: used(rowgate),
      peer: { name, ...used(peer) },
      result: { value: peer.cpuSeconds / rowgate.cpuSeconds, unit: "x less CPU", ...its },
    });
    return [figure(`${parser} and zod`, zod, marks), figure("DuckDB", duckdb, { aim: 1 })];
  }
  return { name: format, run };
}

export default [
  againstPeers("csv", "CSV", "papaparse", { must: 2, aim: 3 }),
  againstPeers("jsonl", "JSON Lines", "JSON.parse", { must: 1.5, aim: 2.5 }),
];
