import type { Context } from "../shared/flows/context";
import { runJoin } from "../shared/flows/run-join";
import { isoNow } from "../shared/support/clock";
import { suggest } from "../shared/support/suggest";
import { parseObject, readDelivery, readEnvelope, textOf, timestampOf } from "./events";
import { BadEvent, handlerFor, type Handler } from "./handler";

/** Takes `{"join": NAME}` from Cloud Scheduler, or the same with a `scheduledTime` as a Pub/Sub message. */
export function scheduledJoin(context: Context): Handler {
  return handlerFor(context, async (context, request) => {
    const envelope = readEnvelope(request);
    const delivery = readDelivery(envelope, request);
    const order = (delivery ? parseObject(delivery.data) : envelope.data) ?? {};
    const { joins } = context.pipeline;
    const name = textOf(order.join) ?? "";
    const join = joins.find((each) => each.name === name);
    if (!join) {
      const known = joins.map((each) => each.name);
      throw new BadEvent(`There is no join "${name}". Send {"join": NAME}. ${suggest(name, known, "joins")}`);
    }
    const time =
      order.scheduledTime ??
      request.get("x-cloudscheduler-scheduletime") ??
      delivery?.publishTime ??
      isoNow(context.clock);
    await runJoin(context, join, timestampOf(time, "scheduled time"));
  });
}
