import { openEmulator, project } from "../support/emulator";

test("objects, tables, job ids and undelivered messages survive a restart", async () => {
  const before = await openEmulator();
  const [bucket] = await before.storage.createBucket("kept");
  await bucket.file("a").save("bytes");
  const [topic] = await before.pubsub.createTopic("kept");
  await topic.createSubscription("kept");
  await topic.publishMessage({ data: Buffer.from("waiting") });
  const [dataset] = await before.bigquery.createDataset("kept");
  await dataset.createTable("numbers", { schema: "n:INTEGER" });
  const insert = { query: "INSERT kept.numbers (n) VALUES (1)", jobId: "used" };
  await before.bigquery.query(insert);
  await before.close();

  const after = await openEmulator(before.folder);
  try {
    expect(String((await after.storage.bucket("kept").file("a").download())[0])).toBe("bytes");
    await expect(after.bigquery.createQueryJob(insert)).rejects.toMatchObject({ code: 409 });
    expect((await after.bigquery.query("SELECT n FROM kept.numbers"))[0]).toEqual([{ n: 1 }]);
    expect(after.emulator.broker.subscription(`projects/${project}/subscriptions/kept`).counts.ready).toBe(1);
  } finally {
    await after.close();
  }
});
