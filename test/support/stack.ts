import { startLocalStack } from "../../cli/support/local-stack";
import { BigQueryApi } from "../../shared/cloud/bigquery-api";
import { queryRows } from "../../shared/cloud/query";
import { checkConfig } from "../../shared/config/load";
import { systemClock } from "../../shared/support/clock";
import { googleClients } from "./clients";
import { scratchFolder } from "./scratch";

export const project = "test-project";

export async function pipelineOf(config, folder = ".") {
  return (await checkConfig({ project, dataset: "shop", ...config }, folder)).pipeline;
}

/** The emulator and the functions for a config, with Google's clients pointed at them. */
export async function startStack(config, options = {}) {
  const pipeline = await pipelineOf(config);
  const logs = [];
  const log = (severity, message, fields) => logs.push({ severity, message, ...fields });
  const local = await startLocalStack(pipeline, { folder: scratchFolder(), inMemory: true, log, ...options });
  const { emulator, endpoints } = local;
  const clients = googleClients(emulator, pipeline.project);
  const api = new BigQueryApi({ project: pipeline.project, caller: "test", endpoints }, pipeline.location, systemClock);

  return {
    ...local,
    ...clients,
    pipeline,
    logs,
    query: (sql) => queryRows(api, { sql }, pipeline.dataset),
    redeploy: async (next) => local.deploy(await pipelineOf(next)),
    /** Uploads, waits for the function, and gives the object's metadata. */
    async upload(name, content, bucket = pipeline.landingBucket) {
      const file = clients.storage.bucket(bucket).file(name);
      await file.save(content, { resumable: false });
      await emulator.idle();
      return file.metadata;
    },
    /** Publishes, waits for the function, and gives the message's id. */
    async publish(topic, data, attributes = undefined) {
      const id = await clients.pubsub.topic(topic).publishMessage({ data: Buffer.from(data), attributes });
      await emulator.idle();
      return id;
    },
    /** Calls a function as Google would, and gives the status. */
    async post(name, body, headers = {}, path = "/") {
      const request = {
        method: "POST",
        headers: { "content-type": "application/json", ...headers },
        body: JSON.stringify(body),
      };
      return (await fetch(local.functions[name] + path, request)).status;
    },
    async close() {
      await clients.close();
      await local.close();
    },
  };
}

/** One stack for a whole file or `describe`. */
export function useStack(config, options = {}) {
  const stack = {};
  beforeAll(async () => Object.assign(stack, await startStack(config, options)));
  afterAll(() => stack.close?.());
  return stack;
}

export function pushBody(data, { messageId = "1", attributes = undefined, subscription = "any" } = {}) {
  const encoded = Buffer.from(typeof data === "string" ? data : JSON.stringify(data)).toString("base64");
  const message = { data: encoded, messageId, attributes, publishTime: new Date().toISOString() };
  return { message, subscription: `projects/${project}/subscriptions/${subscription}` };
}
