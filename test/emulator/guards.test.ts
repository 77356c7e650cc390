import { existsSync, readdirSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { useEmulator } from "../support/emulator";
import { scratchFolder } from "../support/scratch";

const opened = useEmulator();

const statusWith = (headers) =>
  new Promise((resolve) =>
    get(`${opened.emulator.endpoint}/storage/v1/b`, { headers }, (response) => resolve(response.resume().statusCode)),
  );

test("it listens on loopback, and refuses a foreign Host or Origin", async () => {
  const { endpoint, pubsub } = opened.emulator;
  expect([endpoint, pubsub]).toEqual(Array(2).fill(expect.stringContaining("127.0.0.1:")));
  expect([await statusWith({}), await statusWith({ origin: endpoint })]).toEqual([200, 200]);
  for (const host of ["example.com", "127.0.0.1.example.com", "localhost.example.com"])
    expect(await statusWith({ host })).toBe(403);
  for (const origin of ["https://example.com", "http://127.0.0.1:1", "null"])
    expect(await statusWith({ origin })).toBe(403);
});

test("no SQL reaches the machine's files, even past the translator", async () => {
  const folder = scratchFolder({ "own.csv": "a\n1\n" });
  const [source, copy] = [join(folder, "own.csv"), join(folder, "copy.csv")];
  await expect(opened.bigquery.query(`SELECT * FROM read_csv('${source}')`)).rejects.toThrow();
  const { database } = opened.emulator.bigquery.catalog;
  for (const sql of [`FROM read_csv('${source}')`, `COPY (SELECT 1) TO '${copy}'`, "SET enable_external_access = true"])
    await expect(database.transaction(() => database.connection.run(sql))).rejects.toThrow(/disabled|locked/);
  expect(existsSync(copy)).toBe(false);
});

test("an object's name never becomes a path", async () => {
  const [bucket] = await opened.storage.createBucket("names");
  const outside = scratchFolder();
  const bytes = Buffer.alloc(10_000, "x");
  for (const name of ["../../escaped", join(outside, "escaped"), "a\\..\\..\\escaped"]) {
    await bucket.file(name).save(bytes, { resumable: false });
    expect((await bucket.file(name).download())[0].equals(bytes)).toBe(true);
  }
  expect(readdirSync(outside)).toEqual([]);
  expect(readdirSync(opened.folder, { recursive: true }).filter((path) => path.includes("escaped"))).toEqual([]);
  expect(readdirSync(join(opened.folder, "storage/blobs"))).toHaveLength(3);
});
