import type { Request, Response } from "@google-cloud/functions-framework";
import { classify } from "../shared/cloud/errors";
import { withTrace } from "../shared/cloud/log";
import type { Context } from "../shared/flows/context";
import { messageOf } from "../shared/support/objects";

export type Handler = (request: Request, response: Response) => Promise<void>;

/** A request that is no event of this function's. The message names the cause, and holds no record's values. */
export class BadEvent extends Error {}

/** Answers 204 once the work is done. Any other status has the event delivered again, and in the end dead-lettered. */
export function handlerFor(context: Context, handle: (context: Context, request: Request) => Promise<void>): Handler {
  return async (request, response) => {
    const log = withTrace(context.log, context.pipeline.project, request.get("x-cloud-trace-context"));
    if (request.method !== "POST") return void response.status(405).set("Allow", "POST").end();
    try {
      await handle({ ...context, log }, request);
      response.status(204).end();
    } catch (error) {
      const isBadEvent = error instanceof BadEvent;
      if (isBadEvent) log("ERROR", error.message, { event: "bad_event" });
      else log("ERROR", `The event will be retried. ${messageOf(error)}`, { event: "retry", failure: classify(error) });
      response.status(isBadEvent ? 400 : 500).json({ error: messageOf(error) });
    }
  };
}
