import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { listen, shut } from "../../emulator/support/http";

/** What the functions assume of Pub/Sub. */
export function pubsubContract(target) {
  const next = (subscription) => target.eventually(() => target.pull(subscription));
  const refuse = ({ name }, { ackId }) =>
    target.subscriber.modifyAckDeadline({ subscription: name, ackIds: [ackId], ackDeadlineSeconds: 0 });
  const millisecondsOf = ({ seconds, nanos }) => Number(seconds) * 1000 + Math.floor(nanos / 1e6);

  test("a message that is not acknowledged comes again with the same id, time, bytes and attributes", async () => {
    const { topic, subscription } = await target.createTopic("again");
    const data = Buffer.from([0, 255, 10]);
    const messageId = await topic.publishMessage({ data, attributes: { a: "b" } });
    const first = await next(subscription);
    await refuse(subscription, first);
    expect(first.message).toMatchObject({ messageId, data, attributes: { a: "b" } });
    expect((await next(subscription)).message).toEqual(first.message);
  });

  test("publishing the same bytes twice makes two messages", async () => {
    const { topic } = await target.createTopic("twice");
    const publish = () => topic.publishMessage({ data: Buffer.from("same") });
    expect(await publish()).not.toBe(await publish());
  });

  test("publishing to a topic that does not exist fails", async () => {
    const absent = target.pubsub.topic(target.nameOf("absent"));
    await expect(absent.publishMessage({ data: Buffer.from("x") })).rejects.toMatchObject({ code: 5 });
  });

  test("a dead letter keeps its bytes and attributes, and tells its subscription and first publish time", async () => {
    const dead = await target.createTopic("dead");
    const deadLetterPolicy = { deadLetterTopic: dead.topic.name, maxDeliveryAttempts: 5 };
    const { topic, subscription } = await target.createTopic("doomed", { deadLetterPolicy });
    await target.grant?.(dead.topic, "roles/pubsub.publisher", "pubsub");
    await target.grant?.(subscription, "roles/pubsub.subscriber", "pubsub");
    await topic.publishMessage({ data: Buffer.from("doomed"), attributes: { a: "b" } });

    let original;
    const { message } = await target.eventually(async () => {
      const received = await target.pull(subscription);
      original ??= received?.message;
      if (received) await refuse(subscription, received);
      return target.pull(dead.subscription);
    });
    expect(String(message.data)).toBe("doomed");
    expect(message.attributes).toMatchObject({
      a: "b",
      CloudPubSubDeadLetterSourceSubscription: target.nameOf("doomed"),
    });
    expect(Date.parse(message.attributes.CloudPubSubDeadLetterSourceTopicPublishTime)).toBe(
      millisecondsOf(original.publishTime),
    );
  });
}

/** Apart from the rest, since Google Cloud cannot push to the machine that runs the tests. */
export function pushContract(target) {
  test("a push carries the message and its subscription, and comes again after a 4xx or a 5xx", async () => {
    const statuses = [400, 500, 204];
    const bodies = [];
    const server = createServer(async (request, response) => {
      response.writeHead(statuses[bodies.push(await json(request)) - 1] ?? 204).end();
    });
    target.afterwards(() => shut(server));
    const { topic, subscription } = await target.createTopic("pushed", { pushEndpoint: await listen(server, 0) });
    const messageId = await topic.publishMessage({ data: Buffer.from("hello"), attributes: { a: "b" } });
    await target.eventually(() => bodies.length >= statuses.length);

    const { publishTime } = bodies[0].message;
    expect(Date.parse(publishTime)).toBeGreaterThan(0);
    const message = { messageId, publishTime, data: btoa("hello"), attributes: { a: "b" } };
    expect(bodies.slice(0, 3)).toMatchObject(Array(3).fill({ subscription: subscription.name, message }));
  });
}
