import { createReadStream } from "node:fs";
import type { Command } from "commander";
import { connectPubSub } from "../../shared/cloud/pubsub";
import type { TopicInput } from "../../shared/config/pipeline";
import { inEnvironment } from "../../shared/config/site";
import { messageSource } from "../../shared/rows/lineage";
import { quoteTable, type Parameter } from "../../shared/sql/quote";
import { suggest } from "../../shared/support/suggest";
import { action, cloudOption, examples, requireConfig, UsageError, type CommonOptions } from "../support/command";
import { linesOf, withLocalFile, type LocalFile } from "../support/local-file";
import { fromNowOn, noteRejects } from "../support/outcomes";
import { counted, print } from "../support/output";
import { metered, withProgress } from "../support/progress";
import { withSession, type Session } from "../support/session";

export interface Published {
  /** The line of the file that each message came from, by its `_source`. */
  lines: Map<string, number>;
  /** Null where a table has no lineage to count by. */
  rowsLoaded: number | null;
  rowsRejected: number;
}

const maxMessageBytes = 10_000_000;
const sourcesPerQuery = 20_000;

export function register(program: Command): void {
  program
    .command("publish")
    .summary("publish a message for each line of a file, and wait")
    .description("Publishes a message for each line of a file, and waits until their records are stored.")
    .argument("<topic>", "a topic that an input reads")
    .argument("<file>", "the file, or - for standard input")
    .option(...cloudOption)
    .addHelpText("after", examples("rowgate publish purchases events.jsonl"))
    .action(action(publish));
}

async function publish(options: CommonOptions, name: string, operand: string): Promise<boolean> {
  const config = await requireConfig(options);
  const all = config.pipeline.inputs.filter((input) => input.kind === "topic");
  const inputs = all.filter(
    ({ topic }) => topic === name || topic === inEnvironment(name, config.pipeline.environment),
  );
  const topic = inputs[0]?.topic;
  if (!topic)
    throw new UsageError(
      `No input reads the topic "${name}". ${suggest(name, new Set(all.map((each) => each.topic)), "topics")}`,
    );

  return withLocalFile(operand, async (file) => {
    for await (const { line, data } of linesOf(createReadStream(file.path))) {
      if (data.length > maxMessageBytes)
        throw new UsageError(
          `${file.name}:${line} is over Pub/Sub's 10 MB, so nothing was published. Split it, or load it as a file.`,
        );
    }
    return withSession(config, options, async (session) => {
      const { lines, rowsLoaded, rowsRejected } = await publishFile(session, topic, file);
      const result = { topic, published: lines.size, rows_loaded: rowsLoaded, rows_rejected: rowsRejected };
      const loaded = rowsLoaded === null ? "" : `loaded ${counted(rowsLoaded, "row")}, `;
      print(
        options.json
          ? JSON.stringify(result)
          : `Published ${counted(lines.size, "message")} to ${topic}: ${loaded}rejected ${rowsRejected}`,
      );
      const sources = [...lines.keys()].slice(0, sourcesPerQuery);
      await noteRejects(
        session,
        inputs.map((input) => input.name),
        sources,
        rowsRejected,
        ({ source }) => `${file.name}:${lines.get(source)}`,
      );
      return rowsRejected === 0;
    });
  });
}

export async function publishFile(session: Session, topicName: string, file: LocalFile): Promise<Published> {
  const { project, inputs } = session.pipeline;
  const since = fromNowOn();
  const lines = new Map<string, number>();
  const client = connectPubSub(session.connection);
  const topic = client.topic(topicName);
  try {
    await withProgress("Publishing", file.size, async (progress) => {
      let waiting: { line: number; data: Buffer }[] = [];
      async function flush(): Promise<void> {
        await Promise.all(
          waiting.map(async ({ line, data }) =>
            lines.set(messageSource(project, topicName, await topic.publishMessage({ data })), line),
          ),
        );
        waiting = [];
      }
      for await (const message of linesOf(metered(createReadStream(file.path), progress)))
        if (waiting.push(message) === 1000) await flush();
      await flush();
    });
  } finally {
    await client.close();
  }

  const readers = inputs.filter((input): input is TopicInput => input.kind === "topic" && input.topic === topicName);
  const isCountable = readers.every(({ tables }) => tables.every(({ lineage }) => lineage));
  return withProgress("Storing", undefined, () =>
    session.waitFor(async (isSettled) => {
      const { loaded, rejected, seen } = await countStored(session, readers, [...lines.keys()], since);
      const isDone = isSettled || (!session.isLocal && (!isCountable || seen === lines.size * readers.length));
      return isDone ? { lines, rowsLoaded: isCountable ? loaded : null, rowsRejected: rejected } : undefined;
    }),
  );
}

async function countStored(
  session: Session,
  inputs: TopicInput[],
  sources: string[],
  since: Parameter,
): Promise<Record<"loaded" | "rejected" | "seen", number>> {
  const tables = new Set(inputs.flatMap(({ tables }) => tables).filter(({ lineage }) => lineage));
  const stored = [
    `SELECT TRUE AS is_reject, input, source, record, part FROM ${quoteTable(session.pipeline.rejects.ref)} WHERE recorded_at >= @since`,
    ...[...tables].map(
      ({ ref }) => `SELECT FALSE, _input, _source, _record, _part FROM ${quoteTable(ref)} WHERE _received_at >= @since`,
    ),
  ];
  const sql = `SELECT COUNTIF(NOT is_reject) AS loaded, COUNTIF(is_reject) AS rejected, COUNT(DISTINCT CONCAT(input, source)) AS seen
    FROM (${stored.join(" UNION DISTINCT ")}) WHERE source IN (SELECT s FROM UNNEST(@sources) AS s)`;
  const counts = { loaded: 0, rejected: 0, seen: 0 };
  for (let start = 0; start < sources.length; start += sourcesPerQuery) {
    const [row] = await session.query({
      sql,
      parameters: { since, sources: { type: "STRING", value: sources.slice(start, start + sourcesPerQuery) } },
    });
    for (const key of ["loaded", "rejected", "seen"] as const) counts[key] += Number(row?.[key]);
  }
  return counts;
}
