import { Session } from "../../cli/support/session";
import { pipelineOf } from "./stack";

/** A session on a stack, and a way to deploy another config that the session then follows. */
export function operatorOf(stack) {
  let deployed;
  const operator = {
    get session() {
      const backlog = async () => stack.emulator.pushBacklog();
      return new Session(deployed ?? stack.pipeline, { endpoints: stack.endpoints, backlog });
    },
    /** As with --cloud, it cannot see what Pub/Sub is delivering. */
    get blindSession() {
      return new Session(deployed ?? stack.pipeline, { endpoints: stack.endpoints });
    },
    async deploy(config) {
      await stack.deploy((deployed = await pipelineOf(config)));
    },
    /** Moves the clock until nothing waits for a retry. */
    async outlastRetries() {
      await stack.emulator.idle();
      for (let round = 0; round < 30 && stack.emulator.pushBacklog().retrying > 0; round++) {
        stack.emulator.clock.advance(600_000);
        await stack.emulator.idle();
      }
    },
    staged: async (prefix) =>
      (await stack.storage.bucket(stack.pipeline.stagingBucket).getFiles({ prefix }))[0].map(({ name }) => name),
  };
  return operator;
}
