import { createReadStream } from "node:fs";
import { Option, type Command } from "commander";
import type { Input } from "../../shared/config/pipeline";
import { readFile } from "../../shared/formats/read-file";
import { readMessage } from "../../shared/formats/read-message";
import { UnreadableFile, type RecordBatch } from "../../shared/formats/types";
import { compileMapper, type Rejection } from "../../shared/rows/mapper";
import { action, examples, pickNamed, requireConfig, UsageError, type CommonOptions } from "../support/command";
import { linesOf, withLocalFile, type LocalFile } from "../support/local-file";
import { counted, describeProblems, note, printJsonLines } from "../support/output";
import { metered, withProgress, type Progress } from "../support/progress";

interface CheckOptions extends CommonOptions {
  input?: string;
  schema?: string;
}

export function register(program: Command): void {
  program
    .command("check")
    .summary("check a file, and print its rows and rejects")
    .description("Prints a file's accepted rows as JSON Lines, and its rejects on standard error. Nothing is loaded.")
    .argument("<file>", "the file, or - for standard input")
    .addOption(
      new Option("--input <name>", "read it as this input does; for a topic, each line is a message").conflicts(
        "schema",
      ),
    )
    .option("--schema <file>", "check it against a BigQuery schema file or module.ts#Export, with no config")
    .addHelpText(
      "after",
      examples(
        "rowgate check sales.csv --input purchase-files",
        "rowgate check - --schema purchase.json < sales.jsonl",
      ),
    )
    .action(action(check));
}

async function check(options: CheckOptions, operand: string): Promise<boolean> {
  const input = await chooseInput(options);
  return withLocalFile(operand, async (file) => {
    // Rows that scroll past in the terminal show progress themselves.
    const run = (progress?: Progress): Promise<boolean> => checkFile(input, file, options, progress);
    return (process.stdout.isTTY ? run() : withProgress(`Checking ${file.name}`, file.size, run)).catch(
      (error: unknown) => {
        throw error instanceof UnreadableFile ? new Error(`${file.name}: ${error.message}`) : error;
      },
    );
  });
}

async function chooseInput(options: CheckOptions): Promise<Input> {
  if (options.input !== undefined)
    return pickNamed((await requireConfig(options)).pipeline.inputs, options.input, "input");
  if (options.schema === undefined)
    throw new UsageError("Say what to check the file against, with --input NAME or --schema FILE.");
  const { checkConfig } = await import("../../shared/config/load.js");
  const config = {
    project: "rowgate-check",
    dataset: "check",
    schemas: { given: options.schema },
    tables: { given: { schema: "given" } },
    inputs: { check: { files: "**", table: "given" } },
  };
  return pickNamed((await checkConfig(config, process.cwd())).pipeline.inputs, "check", "input");
}

async function checkFile(input: Input, file: LocalFile, { json }: CheckOptions, progress?: Progress): Promise<boolean> {
  const open = (): AsyncIterable<Uint8Array> =>
    progress ? metered(createReadStream(file.path), progress) : createReadStream(file.path);
  const map = compileMapper(input, "print");
  const origin = { source: file.name, receivedAt: new Date().toISOString() };
  let accepted = 0;
  let rejected = 0;
  async function report(batches: AsyncIterable<RecordBatch>): Promise<void> {
    for await (const batch of batches) {
      const { rows, rejections } = await map(batch, origin);
      await printJsonLines(rows.map((row) => row.json));
      for (const rejection of rejections) note(describeRejection(rejection, file.name, json));
      accepted += rows.length;
      rejected += rejections.length;
    }
  }
  const ranges = {
    size: file.size,
    open: (start: number, end: number) => createReadStream(file.path, { start, end: end - 1 }),
  };
  if (input.kind === "topic") await report(readMessages(open()));
  else await readFile({ open, ranges }, { options: input.read, schema: input.schema, lookAhead: true }, report);
  if (!json) note(`${counted(accepted, "row")} accepted, ${rejected.toLocaleString("en")} rejected.`);
  return rejected === 0;
}

async function* readMessages(bytes: AsyncIterable<Uint8Array>): AsyncGenerator<RecordBatch> {
  for await (const { line, data } of linesOf(bytes)) {
    const { reading, records } = readMessage(data);
    yield { reading, records: records.map((record) => ({ ...record, line })) };
  }
}

function describeRejection(
  { record: { number, line, raw }, part, problems }: Rejection,
  source: string,
  asJson?: boolean,
): string {
  if (asJson) return JSON.stringify({ source, record: number, part, line, raw, errors: problems });
  return `${source}${line === null ? `, record ${number}` : `:${line}`}: ${describeProblems(problems)}`;
}
