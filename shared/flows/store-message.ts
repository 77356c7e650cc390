import { reasonOf, type ErrorProto } from "../cloud/errors";
import { needsLoadJob, type InsertResult } from "../cloud/streaming";
import type { Table, TableRef, TopicInput } from "../config/pipeline";
import { readMessage } from "../formats/read-message";
import type { Problem } from "../formats/types";
import { messageSource, type Origin } from "../rows/lineage";
import type { Rejection, Row } from "../rows/mapper";
import { ingestionPartition, rejectExpired } from "../rows/partitions";
import { rejectRow } from "../rows/reject-row";
import { refusedCode } from "../sql/rejects";
import { isoNow } from "../support/clock";
import { digest } from "../support/digest";
import type { Context } from "./context";
import { receiptAttribute } from "./orders";
import { reportMessage, type MessageCounts } from "./report-message";
import { encodeReject } from "./rejects";
import { settleAll } from "./settle";

export interface Message {
  id: string;
  publishTime: string;
  data: Buffer;
  attributes?: Record<string, string>;
}

const day = 86_400_000;

// Days back and ahead that can be streamed to, a little short of BigQuery's ten years and one, and 31 days and 16.
const columnWindow = [3640, 360] as const;
const decoratorWindow = [29, 14] as const;

export function originOf({ pipeline }: Context, input: TopicInput, { id, publishTime, attributes }: Message): Origin {
  const own = Object.entries(attributes ?? {}).filter(([name]) => name !== receiptAttribute);
  return {
    source: messageSource(pipeline.project, input.topic, id),
    receivedAt: publishTime,
    attributes: own.length > 0 ? Object.fromEntries(own) : undefined,
  };
}

/** Returns once every record of the message is in its table or in the rejects, and otherwise throws. */
export async function storeMessage(context: Context, input: TopicInput, message: Message): Promise<void> {
  const origin = originOf(context, input, message);
  const batch = await readMessage(message, input.read, input.schema);
  const now = context.clock.now();
  const mapped = await context.mapper(input)(batch, origin);
  const { rows, rejections, filtered } = rejectExpired(mapped, now, origin.receivedAt);
  const counts: MessageCounts = { loaded: 0, uncountable: 0, rejected: 0, filtered };
  const unstreamed: Row[] = [];
  const missing = new Set<Table>();

  async function storeReject(rejection: Rejection): Promise<void> {
    const setting = { input: input.name, origin, reading: batch.reading, recordedAt: isoNow(context.clock) };
    const reject = rejectRow(rejection, setting);
    const json = await encodeReject(context, reject, "stream");
    await context.stream.insertOrThrow(context.pipeline.rejects.ref, { insertId: reject.id, json });
    counts.rejected++;
  }

  async function settleRow({ table, record, part }: Row, refusal: InsertResult): Promise<void> {
    if (refusal) return storeReject({ record, part, problems: refusal.map(asProblem) });
    counts.loaded++;
    if (!table.lineage) counts.uncountable++;
  }

  async function streamRow(row: Row): Promise<void> {
    const target = streamTarget(row, origin.receivedAt, now);
    if (!target) return void unstreamed.push(row);
    let refusal: InsertResult;
    try {
      const insertId = digest(input.name, origin.source, row.record.number, row.part);
      refusal = await context.stream.insert(target, { insertId, json: row.json });
    } catch (error) {
      if (reasonOf(error) !== "notFound" || input.createDisposition === "CREATE_NEVER") throw error;
      // For some minutes after a table is made again, BigQuery can lose what is streamed to it.
      missing.add(row.table);
      return void unstreamed.push(row);
    }
    if (refusal && needsLoadJob(refusal)) unstreamed.push(row);
    else await settleRow(row, refusal);
  }

  await settleAll([...rows.map(streamRow), ...rejections.map(storeReject)]);
  if (unstreamed.length > 0) {
    const { loadMessageRows } = await import("./load-message-rows.js");
    const refusals = await loadMessageRows(context, input, { batch, origin, rows: unstreamed, missing });
    await settleAll(unstreamed.map((row) => settleRow(row, refusals.get(row.table))));
  }
  await reportMessage(context, input, message, origin.source, counts);
}

/** Gives nothing for a row whose date is beyond the reach of streaming. */
function streamTarget({ table, partitionValue }: Row, receivedAt: string, now: number): TableRef | undefined {
  const { partition, ref } = table;
  function isWithin(time: string, [back, ahead]: readonly [number, number]): boolean {
    const age = now - Date.parse(time.slice(0, 10));
    return age <= back * day && age >= -ahead * day;
  }
  if (partition?.kind === "time" && typeof partitionValue === "string")
    return isWithin(partitionValue, columnWindow) ? ref : undefined;
  // Only daily partitions can be named in a stream. With another unit, a row goes by when it arrives.
  if (partition?.kind !== "ingestion" || partition.unit !== "day") return ref;
  if (!isWithin(receivedAt, decoratorWindow)) return undefined;
  return { ...ref, tableId: `${ref.tableId}$${ingestionPartition(table, receivedAt)}` };
}

function asProblem({ location = "", message = "no reason was given" }: ErrorProto): Problem {
  return { path: location, code: refusedCode, message: `BigQuery refused the row: ${message}` };
}
