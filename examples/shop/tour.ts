// What `npm start` runs: the example pipeline from end to end, by the code behind the commands that it prints.
import { join } from "node:path";
import { runJoinNow } from "../../cli/commands/join";
import { loadFiles, planUploads } from "../../cli/commands/load";
import { publishFile } from "../../cli/operations/publish";
import { pickNamed, requireConfig } from "../../cli/support/command";
import { withLocalFile } from "../../cli/support/local-file";
import { describeOutcome } from "../../cli/support/outcomes";
import { counted, note, print } from "../../cli/support/output";
import { withSession, type Session } from "../../cli/support/session";
import { printTable } from "../../cli/support/table";
import { messageOf } from "../../shared/support/objects";

const data = "examples/shop/data";
const files = { "purchase-files": "purchases.csv", "email-files": "emails.csv", "phone-files": "phones.jsonl" };
const queries = {
  Purchases: "SELECT id, bank, amount, purchased_at, tags, _extra FROM purchases_current ORDER BY id LIMIT 20",
  "Contacts, joined from emails and phones": "SELECT name, email, phone FROM contacts ORDER BY name LIMIT 20",
  Partitions: `SELECT table_name, partition_id, total_rows FROM INFORMATION_SCHEMA.PARTITIONS
    WHERE NOT STARTS_WITH(table_name, 'rowgate_') ORDER BY table_name, partition_id LIMIT 20`,
  "Rejects (these records are bad on purpose)": `SELECT input, record, line, e.path AS field, e.message AS reason
    FROM rowgate_rejects_current, UNNEST(errors) AS e ORDER BY input, record LIMIT 20`,
};

async function feed(session: Session): Promise<void> {
  const { inputs, joins } = session.pipeline;
  for (const [name, file] of Object.entries(files)) {
    const input = pickNamed(
      inputs.filter((each) => each.kind === "files"),
      name,
      "input",
    );
    print(`$ npx rowgate load ${data}/${file} --input ${name}`);
    for (const outcome of await loadFiles(session, input, await planUploads(input, [join(data, file)]))) {
      print(`  ${outcome.status === "skipped" ? "skipped, since it is loaded already" : describeOutcome(outcome)}`);
    }
  }

  // Publishing again would make new messages, and so new rows.
  print(`$ npx rowgate publish purchases ${data}/purchase-events.jsonl`);
  const earlier = await session.query({
    sql: "SELECT id FROM purchases WHERE _input = 'purchase-events' AND id = 2001",
  });
  if (earlier.length > 0) print("  left out, since an earlier run published it");
  else {
    const { topic } = pickNamed(
      inputs.filter((each) => each.kind === "topic"),
      "purchase-events",
      "input",
    );
    const { rowsLoaded, rowsRejected } = await withLocalFile(join(data, "purchase-events.jsonl"), (file) =>
      publishFile(session, topic, file),
    );
    print(`  loaded ${counted(rowsLoaded, "row")}, rejected ${rowsRejected}`);
  }

  print("$ npx rowgate join contacts");
  for (const outcome of await runJoinNow(session, pickNamed(joins, "contacts", "join")))
    print(`  ${describeOutcome(outcome)}`);
}

async function tour(session: Session): Promise<void> {
  print("Running rowgate.config.ts on the local emulator. Its data is kept in .rowgate/.");
  print();
  await feed(session);
  for (const [title, sql] of Object.entries(queries)) {
    const rows = await session.query({ sql });
    print();
    print(title);
    printTable(Object.keys(rows[0] ?? {}), rows);
  }
  print();
  print("Try next:");
  print('  npx rowgate query "SELECT bank, SUM(amount) AS total FROM purchases_current GROUP BY bank"');
  print(`  npx rowgate check ${data}/purchases.csv --input purchase-files`);
  print("  npx rowgate dev");
}

requireConfig({})
  .then((config) => withSession(config, {}, tour))
  .catch((error: unknown) => {
    for (const line of messageOf(error).split("\n")) note(line);
    process.exitCode = 1;
  });
