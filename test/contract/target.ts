import { randomBytes } from "node:crypto";
import { v1 } from "@google-cloud/pubsub";

/**
 * What a contract runs against. `open` gives Google's clients, `close`, `location`, and:
 * - `pause()`, which lets a moment of the service's time go by;
 * - `grant(resource, role, agent)`, where Google's own "storage" or "pubsub" agent needs a permission.
 */
export function useTarget(open) {
  const target = {};
  const cleanups = [];
  const suffix = randomBytes(5).toString("hex");

  beforeAll(async () => {
    Object.assign(target, await open());
    target.subscriber = new v1.SubscriberClient(await target.pubsub.getClientConfig());
  });
  afterAll(async () => {
    const failures = [];
    for (const cleanup of cleanups.reverse()) await cleanup().catch((error) => failures.push(error));
    await target.subscriber?.close();
    await target.close?.();
    if (failures.length > 0) throw new AggregateError(failures, `Delete what is left, named with ${suffix}.`);
  });

  return Object.assign(target, {
    nameOf: (what) => `rowgate_contract_${what}_${suffix}`,
    afterwards: (cleanup) => cleanups.push(cleanup),

    /** Asks until there is an answer. */
    async eventually(ask) {
      for (const deadline = Date.now() + (target.patience ?? 30_000); Date.now() < deadline; await target.pause()) {
        const answer = await ask();
        if (answer) return answer;
      }
      throw new Error(`No answer came to ${ask}`);
    },

    async createBucket(what, settings = {}) {
      const [bucket] = await target.storage.createBucket(target.nameOf(what), {
        location: target.location,
        ...settings,
      });
      target.afterwards(() => bucket.deleteFiles({ versions: true }).then(() => bucket.delete()));
      return bucket;
    },

    /** A topic with one subscription. */
    async createTopic(what, settings = {}) {
      const [topic] = await target.pubsub.createTopic(target.nameOf(what));
      target.afterwards(() => topic.delete());
      const [subscription] = await topic.createSubscription(target.nameOf(what), settings);
      target.afterwards(() => subscription.delete());
      return { topic, subscription };
    },

    async pull({ name }) {
      const request = { subscription: name, maxMessages: 1, returnImmediately: true };
      return (await target.subscriber.pull(request))[0].receivedMessages[0];
    },
  });
}
