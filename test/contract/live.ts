import { setTimeout as sleep } from "node:timers/promises";
import { BigQuery } from "@google-cloud/bigquery";
import { PubSub } from "@google-cloud/pubsub";
import { Storage } from "@google-cloud/storage";
import { bigqueryContract } from "./bigquery";
import { pubsubContract } from "./pubsub";
import { storageContract } from "./storage";
import { useTarget } from "./target";

const target = useTarget(async () => {
  const options = { projectId: process.env.ROWGATE_LIVE_PROJECT };
  const [storage, bigquery, pubsub] = [new Storage(options), new BigQuery(options), new PubSub(options)];
  // Storage's agent has the project's number in its name, as Pub/Sub's does.
  const [{ emailAddress }] = await storage.getServiceAccount();
  const agents = {
    storage: emailAddress,
    pubsub: emailAddress.replace(/@.*/, "@gcp-sa-pubsub.iam.gserviceaccount.com"),
  };
  return {
    storage,
    bigquery,
    pubsub,
    location: process.env.ROWGATE_LIVE_LOCATION ?? "us-central1",
    // A permission can take seven minutes to hold.
    patience: 10 * 60_000,
    // An object takes one write a second.
    pause: () => sleep(1100),
    grant: (resource, role, agent) =>
      resource.iam.setPolicy({ bindings: [{ role, members: [`serviceAccount:${agents[agent]}`] }] }),
    close: () => pubsub.close(),
  };
});

describe("Storage", () => storageContract(target));
describe("BigQuery", () => bigqueryContract(target));
describe("Pub/Sub", () => pubsubContract(target));
