import type { Input, Pipeline, Site } from "./pipeline";
import type { FunctionName, SubscriptionResource } from "./resources";

/** With the backoff below, an event is tried for about two and a half hours. */
export const maxDeliveryAttempts = 20;

/** Operators' orders about an input go to the function that feeds it, which alone may write its tables. */
export function orderTopic({ prefix }: Site, kind: Input["kind"]): string {
  return `${prefix}-${kind === "files" ? "file" : "message"}-orders`;
}

/** The topics that carry Rowgate's own events, and no user's records. */
export function controlTopics(site: Site): string[] {
  return [site.fileTopic, site.joinTopic, site.deadLetterTopic, orderTopic(site, "files"), orderTopic(site, "topic")];
}

/** Any function can archive dead letters, so it falls to the one that takes most requests at once. */
function deadLetterArchiver({ inputs, joins }: Pipeline): FunctionName | undefined {
  if (inputs.some(({ kind }) => kind === "topic")) return "pubsub-message";
  if (inputs.length > 0) return "file-arrival";
  return joins.length > 0 ? "scheduled-join" : undefined;
}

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
      deadLetter: topic === deadLetterTopic ? undefined : { topic: deadLetterTopic, maxAttempts: maxDeliveryAttempts },
    };
  }
  const control = (topic: string, target: FunctionName): SubscriptionResource => pushed(topic, topic, target);
  const archiver = deadLetterArchiver(pipeline);

  return [
    ...inputs.flatMap((input) => {
      const orders = orderTopic(pipeline, input.kind);
      return input.kind === "files"
        ? [control(fileTopic, "file-arrival"), control(orders, "file-arrival")]
        : [pushed(input.subscription, input.topic, "pubsub-message"), control(orders, "pubsub-message")];
    }),
    ...joins.map(() => control(joinTopic, "scheduled-join")),
    ...(archiver ? [control(deadLetterTopic, archiver)] : []),
  ];
}
