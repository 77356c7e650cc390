import type { Order } from "../orders";
import { drainLetters } from "./drain-letters";
import { replayRejects } from "./replay-rejects";
import type { Slice } from "./slice";

/** Works out what an order comes to. It writes only through the slice, so a dry run can use it too. */
export async function fillSlice(slice: Slice, order: Pick<Order, "action" | "filter" | "after">): Promise<void> {
  if (order.action !== "drain") await replayRejects(slice, order);
  else if (slice.input.kind === "topic") await drainLetters(slice, slice.input, order.after);
}
