import { BigQuery } from "@google-cloud/bigquery";
import { PubSub } from "@google-cloud/pubsub";
import { Storage } from "@google-cloud/storage";
import { PassThroughClient } from "google-auth-library";
import { setTimeout as sleep } from "node:timers/promises";

/** Google's own clients, set up as a user's script would. */
export function googleClients({ endpoint, pubsub }, projectId) {
  const options = (apiEndpoint) => ({ projectId, apiEndpoint, authClient: new PassThroughClient() });
  const clients = {
    storage: new Storage({ ...options(endpoint), retryOptions: { autoRetry: false } }),
    bigquery: new BigQuery({ ...options(endpoint), autoRetry: false }),
    pubsub: new PubSub(options(pubsub)),
    async close() {
      await clients.pubsub.close();
      // A gRPC channel that is still closing would load a module after jest has torn down.
      await sleep(20);
    },
  };
  return clients;
}
