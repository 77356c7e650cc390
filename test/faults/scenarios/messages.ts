import { t } from "rowgate";
import { expectMessagesOnce } from "../invariants";
import { asJson, someRecords, Thing } from "../records";

export const messagesConfig = (input = {}, schema = Thing, table = {}) => ({
  schemas: { Thing: schema },
  tables: { things: { schema: "Thing", ...table } },
  inputs: { things: { topic: "things", table: "things", ...input } },
});

export async function publishSome(schedule, count, more = () => ({})) {
  const messages = [];
  for (let index = 0; index < count; index++) {
    const records = someRecords(schedule, index, schedule.between(1, 3));
    messages.push({
      records,
      source: schedule.publish(
        "things",
        asJson(records).map((record) => ({ ...record, ...more() })),
      ),
    });
    await schedule.meanwhile();
  }
  return messages;
}

export async function streamedMessages(schedule) {
  await schedule.deploy(messagesConfig());
  schedule.startFaults();
  const messages = await publishSome(schedule, schedule.between(3, 6));
  messages.push({ records: [{ number: 1, isBad: true }], source: schedule.publish("things", "{ not JSON") });
  await schedule.calm();
  await expectMessagesOnce(schedule, messages);
}

/** Some dates are too old to stream, so those rows go by a load job. */
export async function oldMessages(schedule) {
  const Dated = t.record({ id: t.string(), n: t.int64(), at: t.timestamp() });
  await schedule.deploy(messagesConfig({}, Dated, { partition: { by: "at" } }));
  schedule.startFaults();
  const messages = await publishSome(schedule, 2, () => ({
    at: schedule.below(2) === 0 ? "1999-01-01T00:00:00Z" : schedule.now(),
  }));
  await schedule.calm();
  await expectMessagesOnce(schedule, messages);
}

/** For two minutes after the deploy, BigQuery refuses rows that have the new column. None may become a reject. */
export async function laggingSchema(schedule) {
  await schedule.deploy(messagesConfig());
  await schedule.deploy(messagesConfig({}, t.record({ id: t.string(), n: t.int64(), note: t.string().optional() })));
  schedule.startFaults();
  const messages = await publishSome(schedule, 1, () => ({ note: "new" }));
  await schedule.calm();
  await expectMessagesOnce(schedule, messages);
}
