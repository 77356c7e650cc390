import { randomBytes } from "node:crypto";
import { gzipSync } from "node:zlib";
import { useEmulator } from "../support/emulator";

const opened = useEmulator();
let bucket;
beforeAll(async () => ([bucket] = await opened.storage.createBucket("things", { versioning: { enabled: true } })));
const read = async (file, options = {}) => String((await file.download(options))[0]);

test.each([
  { resumable: false },
  { resumable: true },
  { resumable: true, chunkSize: 256 * 1024 },
  { validation: "md5" },
])("an upload with %j comes back whole", async (options) => {
  const bytes = randomBytes(600_000);
  await bucket.file("../a b/é+#%.bin").save(bytes, options);
  expect((await bucket.file("../a b/é+#%.bin").download())[0].equals(bytes)).toBe(true);
});

test("a simple upload has Google's checksums, and a range can be read", async () => {
  await fetch(`${opened.emulator.endpoint}/upload/storage/v1/b/things/o?uploadType=media&name=digits`, {
    method: "POST",
    body: "123456789",
  });
  const [metadata] = await bucket.file("digits").getMetadata();
  expect(metadata).toMatchObject({ size: "9", crc32c: "4waSgw==", md5Hash: "JfnnlDI7RTiF9RgfG2JNCw==" });
  expect(await read(bucket.file("digits"), { start: 2, end: 4 })).toBe("345");
});

test("preconditions and checksums are enforced, and an old generation stays readable", async () => {
  const file = bucket.file("once");
  const save = (text, ifGenerationMatch) =>
    bucket.file("once").save(text, { resumable: false, preconditionOpts: { ifGenerationMatch } });
  await save("first", 0);
  const [{ generation }] = await file.getMetadata();
  await expect(save("rival", 0)).rejects.toMatchObject({ code: 412 });
  await save("second", generation);
  await expect(save("stale", generation)).rejects.toMatchObject({ code: 412 });
  await expect(
    bucket.file("bad").save("x", { resumable: false, metadata: { md5Hash: "JfnnlDI7RTiF9RgfG2JNCw==" } }),
  ).rejects.toMatchObject({ code: 400 });
  expect([await read(bucket.file("once", { generation })), await read(bucket.file("once"))]).toEqual([
    "first",
    "second",
  ]);
  await expect(bucket.file("bad").download()).rejects.toMatchObject({ code: 404 });
});

test("listing pages, and groups by a delimiter", async () => {
  for (const name of ["list/b", "list/a", "list/c", "list/sub/d"])
    await bucket.file(name).save("x", { resumable: false });
  const [first, next] = await bucket.getFiles({ prefix: "list/", delimiter: "/", maxResults: 2, autoPaginate: false });
  const [second, , { prefixes }] = await bucket.getFiles(next);
  expect([...first, ...second].map(({ name }) => name)).toEqual(["list/a", "list/b", "list/c"]);
  expect(prefixes).toEqual(["list/sub/"]);
});

test("an object with Content-Encoding: gzip is served as stored only to a client that accepts it", async () => {
  await bucket.file("packed").save(gzipSync("hello"), { metadata: { contentEncoding: "gzip" } });
  const response = await fetch(`${opened.emulator.endpoint}/storage/v1/b/things/o/packed?alt=media`, {
    headers: { "accept-encoding": "identity" },
  });
  expect([response.headers.get("content-encoding"), await response.text(), await read(bucket.file("packed"))]).toEqual([
    null,
    "hello",
    "hello",
  ]);
});

test("a notification carries the object", async () => {
  await opened.pubsub.createTopic("news");
  await opened.pubsub.topic("news").createSubscription("reader");
  await bucket.createNotification("news", { eventTypes: ["OBJECT_FINALIZE"], objectNamePrefix: "in/" });
  for (const name of ["in/a", "out/a"]) await bucket.file(name).save("x", { resumable: false });
  const leases = opened.emulator.broker.subscription("projects/test-project/subscriptions/reader").lease(10);
  expect(leases.map(({ message }) => [message.attributes.objectId, JSON.parse(atob(message.data)).size])).toEqual([
    ["in/a", "1"],
  ]);
});

test("what is not implemented says so, and another origin is refused", async () => {
  await expect(bucket.iam.getPolicy()).rejects.toMatchObject({
    code: 501,
    message: expect.stringContaining("does not implement"),
  });
  expect(
    (await fetch(`${opened.emulator.endpoint}/storage/v1/b`, { headers: { origin: "https://example.com" } })).status,
  ).toBe(403);
});
