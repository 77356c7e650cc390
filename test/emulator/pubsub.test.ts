import { on } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { listen, shut } from "../../emulator/support/http";
import { project, useEmulator } from "../support/emulator";

const opened = useEmulator();

test("a pulled message comes again until it is acknowledged", async () => {
  const [topic] = await opened.pubsub.createTopic("pulled");
  const [subscription] = await topic.createSubscription("puller");
  const id = await topic.publishMessage({ data: Buffer.from("hello"), attributes: { a: "b" } });
  const messages = on(subscription, "message");
  const [first] = (await messages.next()).value;
  first.nack();
  const [second] = (await messages.next()).value;
  second.ack();
  const served = opened.emulator.broker.subscription(subscription.name);
  for (let waits = 0; served.counts.leased > 0 && waits < 200; waits++) await sleep(25);
  await subscription.close();
  expect([second.id, String(second.data), second.attributes]).toEqual([id, "hello", { a: "b" }]);
  expect(served.counts).toEqual({ ready: 0, leased: 0, backingOff: 0 });
});

test("a refused push backs off, and is dead-lettered after its last attempt", async () => {
  const attempts = [];
  const server = createServer(async (request, response) => {
    attempts.push((await json(request)).deliveryAttempt);
    response.writeHead(400).end();
  });
  const { pubsub, emulator } = opened;
  const [dead] = await pubsub.createTopic("dead");
  await dead.createSubscription("graveyard");
  const [topic] = await pubsub.createTopic("pushed");
  await topic.createSubscription("pusher", {
    pushEndpoint: await listen(server, 0),
    retryPolicy: { minimumBackoff: { seconds: 100 }, maximumBackoff: { seconds: 300 } },
    deadLetterPolicy: { deadLetterTopic: dead.name, maxDeliveryAttempts: 5 },
  });
  await topic.publishMessage({ data: Buffer.from("doomed") });
  const seen = [];
  for (const seconds of [0, 90, 10, 190, 10, 300, 300, 300]) {
    emulator.clock.advance(seconds * 1000);
    await emulator.idle();
    seen.push(attempts.length);
  }
  await shut(server);
  expect(seen).toEqual([1, 1, 2, 2, 3, 4, 5, 5]);
  expect(attempts).toEqual([1, 2, 3, 4, 5]);
  const [{ message }] = emulator.broker.subscription(`projects/${project}/subscriptions/graveyard`).lease(1);
  expect([atob(message.data), message.attributes.CloudPubSubDeadLetterSourceSubscription]).toEqual([
    "doomed",
    "pusher",
  ]);
});

test("it refuses what Pub/Sub refuses", async () => {
  const { pubsub } = opened;
  const [topic] = await pubsub.createTopic("strict");
  await expect(pubsub.createTopic("strict")).rejects.toMatchObject({ code: 6 });
  await expect(pubsub.createTopic("google")).rejects.toMatchObject({ code: 3 });
  await expect(pubsub.topic("absent").publishMessage({ data: Buffer.from("x") })).rejects.toMatchObject({ code: 5 });
  await expect(topic.createSubscription("slow", { ackDeadlineSeconds: 601 })).rejects.toMatchObject({ code: 3 });
  await expect(topic.createSubscription("picky", { filter: "attributes:a" })).rejects.toMatchObject({ code: 12 });
});
