import { createHash } from "node:crypto";

/** What the functions assume of Cloud Storage. */
export function storageContract(target) {
  let plain, versioned;
  beforeAll(async () => {
    plain = await target.createBucket("plain");
    versioned = await target.createBucket("versioned", { versioning: { enabled: true } });
  });
  const read = async (file, options = {}) => String((await file.download(options))[0]);
  const md5 = (text) => createHash("md5").update(text).digest("base64");

  async function save(bucket, name, text, options = {}) {
    await target.pause();
    const file = bucket.file(name);
    await file.save(text, { resumable: false, ...options });
    return file.metadata;
  }
  const at = (ifGenerationMatch) => ({ preconditionOpts: { ifGenerationMatch } });

  test("of writers that race to create an object, exactly one wins", async () => {
    const results = await Promise.allSettled(["a", "b", "c"].map((text) => save(plain, "race", text, at(0))));
    const winners = results.filter(({ status }) => status === "fulfilled");
    expect(winners.map(({ value }) => value.md5Hash)).toEqual([md5(await read(plain.file("race")))]);
    await expect(save(plain, "race", "late", at(0))).rejects.toMatchObject({ code: 412 });
  });

  test("a write at a generation is a compare-and-swap, and is seen at once", async () => {
    const first = await save(plain, "head", "1");
    await save(plain, "head", "2", at(first.generation));
    await expect(save(plain, "head", "3", at(first.generation))).rejects.toMatchObject({ code: 412 });
    expect(await read(plain.file("head"))).toBe("2");
  });

  test("a delete at a generation spares a newer one", async () => {
    const first = await save(plain, "spared", "1");
    await save(plain, "spared", "2");
    await target.pause();
    await expect(plain.file("spared").delete({ ifGenerationMatch: first.generation })).rejects.toMatchObject({
      code: 412,
    });
  });

  test("an overwritten generation can be read only in a versioned bucket", async () => {
    async function readOld(bucket) {
      const { generation } = await save(bucket, "twice", "old");
      await save(bucket, "twice", "new");
      return read(bucket.file("twice", { generation }));
    }
    expect(await readOld(versioned)).toBe("old");
    await expect(readOld(plain)).rejects.toMatchObject({ code: 404 });
  });

  test("an object has checksums of its content, a wrong one is refused, and a range includes its end", async () => {
    expect(await save(plain, "digits", "123456789")).toMatchObject({ crc32c: "4waSgw==", md5Hash: md5("123456789") });
    expect(await read(plain.file("digits"), { start: 2, end: 4 })).toBe("345");
    await expect(save(plain, "wrong", "x", { metadata: { md5Hash: md5("y") } })).rejects.toMatchObject({ code: 400 });
    expect(await plain.file("wrong").exists()).toEqual([false]);
  });

  test("a listing is in order of name, and shows each write and delete at once", async () => {
    await Promise.all(["list/b", "list/a", "list/c", "listless"].map((name) => save(plain, name, "x")));
    await plain.file("list/b").delete();
    const [files] = await plain.getFiles({ prefix: "list/" });
    expect(files.map(({ name }) => name)).toEqual(["list/a", "list/c"]);
  });

  test("a notification names the generation, and carries the object", async () => {
    const { topic, subscription } = await target.createTopic("news");
    await target.grant?.(topic, "roles/pubsub.publisher", "storage");
    await versioned.createNotification(topic.name, { eventTypes: ["OBJECT_FINALIZE"], objectNamePrefix: "told/" });
    // A new notification can miss its first objects.
    const written = new Map();
    const { message } = await target.eventually(async () => {
      const object = await save(versioned, `told/${written.size}`, "abc");
      written.set(object.name, object);
      return target.pull(subscription);
    });
    const { bucket, name, generation, crc32c, md5Hash, timeCreated } = written.get(message.attributes.objectId);
    expect(message.attributes).toMatchObject({
      eventType: "OBJECT_FINALIZE",
      bucketId: bucket,
      objectGeneration: generation,
    });
    expect(JSON.parse(message.data)).toMatchObject({
      bucket,
      name,
      generation,
      size: "3",
      crc32c,
      md5Hash,
      timeCreated,
    });
  });
}
