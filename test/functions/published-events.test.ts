import { readFileSync } from "node:fs";
import { t } from "rowgate";
import { corpusPath, describeWithCorpus } from "../support/corpus";
import { useStack } from "../support/stack";

describeWithCorpus("Google's published events", () => {
  const read = (path) => JSON.parse(readFileSync(corpusPath(path), "utf8"));
  const files = (bucket) => ({ files: "**", bucket, table: "rows" });
  const stack = useStack({
    schemas: { Row: t.record({ id: t.int() }) },
    tables: { rows: { schema: "Row" } },
    inputs: {
      some: files("some-bucket"),
      sample: files("sample-bucket"),
      mine: { topic: "my-topic", table: "rows" },
      gcf: { topic: "gcf-test", table: "rows" },
    },
  });
  const structured = { "content-type": "application/cloudevents+json" };
  const binary = (type, source) => ({
    "ce-specversion": "1.0",
    "ce-id": "1",
    "ce-time": "2021-02-05T04:06:14.109Z",
    "ce-type": type,
    "ce-source": source,
  });
  const headersFor = (event, type, source) => (event.specversion ? structured : binary(type, source));

  test.each([
    "functions-framework-conformance/storage-cloudevent-input.json",
    "google-cloudevents/examples/structured/StorageObjectDataWorkflows.json",
    "google-cloudevents/examples/binary/StorageObjectData-simple.json",
    "google-cloudevents/examples/binary/StorageObjectData-complex.json",
    "google-cloudevents/testdata/StorageObjectData-simple.json",
    "google-cloudevents/testdata/StorageObjectData-complex.json",
  ])("%s names its object in the ledger", async (path) => {
    const event = read(path);
    const { bucket, name, generation, size } = event.data ?? event;
    expect(
      await stack.post(
        "file-arrival",
        event,
        headersFor(event, "google.cloud.storage.object.v1.finalized", "//storage"),
      ),
    ).toBe(204);
    const outcomes = await stack.query(
      `SELECT DISTINCT status FROM rowgate_loads WHERE source = 'gs://${bucket}/${name}#${generation}'`,
    );
    // An object that is wanted is not there to be read, and any other is passed over.
    const isWanted = ["some-bucket", "sample-bucket"].includes(bucket) && Number(size) !== 0;
    expect(outcomes).toEqual([{ status: isWanted ? "failed" : "skipped" }]);
  });

  test.each([
    "functions-framework-conformance/pubsub_text-cloudevent-input.json",
    "functions-framework-conformance/pubsub_binary-cloudevent-input.json",
    "google-cloudevents/examples/structured/MessagePublishedData.json",
    "google-cloudevents/examples/binary/MessagePublishedData-simple.json",
    "google-cloudevents/examples/binary/MessagePublishedData-complex.json",
    "google-cloudevents/testdata/MessagePublishedData-text.json",
    "google-cloudevents/testdata/MessagePublishedData-binary.json",
    "google-cloudevents/testdata/MessagePublishedData-duplicatedFields.json",
  ])("%s, whose payload is no row, reaches the rejects whole", async (path) => {
    const event = read(path);
    const payload = Buffer.from((event.data ?? event).message.data, "base64");
    // Rows cannot be deleted until they have left the streaming buffer.
    stack.emulator.clock.advance(2 * 3_600_000);
    await stack.query("DELETE FROM rowgate_rejects WHERE TRUE");
    const headers = headersFor(
      event,
      "google.cloud.pubsub.topic.v1.messagePublished",
      "//pubsub.googleapis.com/projects/p/topics/my-topic",
    );
    expect(await stack.post("pubsub-message", event, headers)).toBe(204);
    const [reject, ...more] = await stack.query("SELECT raw, context FROM rowgate_rejects");
    expect(Buffer.from(reject.raw, reject.context.reading.rawEncoding)).toEqual(payload);
    expect(more).toEqual([]);
  });
});
