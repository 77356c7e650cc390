import { subscribe } from "node:diagnostics_channel";
import type { ClientRequest, IncomingMessage } from "node:http";

let isWatching = false;

/**
 * Storage's client reads through node-fetch 2, which waits for ever on a body whose connection was closed half way
 * with no reset. It does pass on an error of the request, so that is what such a body is given.
 */
export function failCutResponses(): void {
  if (isWatching) return;
  isWatching = true;
  subscribe("http.client.response.finish", (message) => {
    const { request, response } = message as { request: ClientRequest; response: IncomingMessage };
    if (!/^rowgate\/\S+ gcloud-node-storage\//.test(String(request.getHeader("user-agent")))) return;
    response.once("close", () => {
      if (!response.complete) request.emit("error", new Error("The connection was closed before the response ended"));
    });
  });
}
