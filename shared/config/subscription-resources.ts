import type { Pipeline } from "./pipeline";
import type { FunctionName, SubscriptionResource } from "./resources";

/** One may be listed more than once. */
export function describeSubscriptions(pipeline: Pipeline): SubscriptionResource[] {
  const { project, inputs, joins, fileTopic, joinTopic, deadLetterTopic } = pipeline;

  function pushed(name: string, topic: string, target: FunctionName): SubscriptionResource {
    return {
      name,
      topic,
      // A push body does not name its topic.
      push: { function: target, path: `/projects/${project}/topics/${topic}` },
      ackDeadlineSeconds: 600,
      backoffSeconds: { minimum: 10, maximum: 600 },
      deadLetter: { topic: deadLetterTopic, maxAttempts: 20 },
    };
  }

  return [
    ...inputs.map((input) =>
      input.kind === "files"
        ? pushed(fileTopic, fileTopic, "file-arrival")
        : pushed(input.subscription, input.topic, "pubsub-message"),
    ),
    ...joins.map(() => pushed(joinTopic, joinTopic, "scheduled-join")),
    { name: deadLetterTopic, topic: deadLetterTopic, ackDeadlineSeconds: 60 },
  ];
}
