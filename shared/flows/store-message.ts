import type { ErrorProto } from "../cloud/errors";
import type { TopicInput } from "../config/pipeline";
import { readMessage } from "../formats/read-message";
import type { Problem } from "../formats/types";
import { messageSource } from "../rows/lineage";
import type { Rejection, Row } from "../rows/mapper";
import { rejectRow } from "../rows/reject-row";
import { isoNow } from "../support/clock";
import { digest } from "../support/digest";
import type { Context } from "./context";
import { encodeReject } from "./rejects";
import { settleAll } from "./settle";

export interface Message {
  id: string;
  publishTime: string;
  data: Buffer;
  attributes?: Record<string, string>;
}

/** Returns once every record of the message is in its table or in the rejects, and otherwise throws. */
export async function storeMessage(context: Context, input: TopicInput, message: Message): Promise<void> {
  const { pipeline, stream } = context;
  const origin = {
    source: messageSource(pipeline.project, input.topic, message.id),
    receivedAt: message.publishTime,
    attributes: message.attributes,
  };
  const batch = readMessage(message.data);
  const { rows, rejections } = await context.mapper(input)(batch, origin);

  async function storeReject(rejection: Rejection): Promise<void> {
    const setting = { input: input.name, origin, reading: batch.reading };
    const reject = rejectRow(rejection, { ...setting, recordedAt: isoNow(context.clock) });
    await stream.insertOrThrow(pipeline.rejects.ref, {
      insertId: reject.id,
      json: await encodeReject(context, reject, "stream"),
    });
  }

  async function storeRow({ table, json, record, part }: Row): Promise<boolean> {
    const refusal = await stream.insert(table.ref, {
      insertId: digest(input.name, origin.source, record.number, part),
      json,
    });
    if (refusal) await storeReject({ record, part, problems: refusal.map(asProblem) });
    return refusal === undefined;
  }

  const stored = await settleAll([
    ...rows.map(storeRow),
    ...rejections.map((each) => storeReject(each).then(() => false)),
  ]);
  const rejected = stored.filter((isStored) => !isStored).length;
  const fields = {
    name: input.name,
    source: origin.source,
    rows_loaded: stored.length - rejected,
    rows_rejected: rejected,
  };
  // A line for each good message would cost more than its row.
  if (rejected > 0)
    context.log("WARNING", `Message had rejects: ${origin.source}`, { event: "message_rejected", ...fields });
  if (stored.length === 0)
    context.log("INFO", `Message gave no rows: ${origin.source}`, { event: "message_empty", ...fields });
}

function asProblem({ location = "", message = "no reason was given" }: ErrorProto): Problem {
  return { path: location, code: "refused_by_bigquery", message: `BigQuery refused the row: ${message}` };
}
