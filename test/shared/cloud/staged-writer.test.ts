import { Crc32c } from "../../../shared/cloud/crc32c";
import { ObjectStore } from "../../../shared/cloud/object-store";
import { StagedWriter } from "../../../shared/cloud/staged-writer";
import { systemClock } from "../../../shared/support/clock";
import { project, useEmulator } from "../../support/emulator";

const opened = useEmulator();

test("the checksum is CRC-32C's own check value, however the bytes are split", () => {
  const checksum = new Crc32c();
  for (const piece of ["1234", "", "56789"]) checksum.update(Buffer.from(piece));
  expect(checksum.toString()).toBe(Buffer.from("e3069283", "hex").toString("base64"));
});

test("parts hold whole lines, each once, though blocks and the caller's bytes are used again", async () => {
  const { emulator } = opened;
  emulator.storage.putBucket({ name: "staging" });
  const store = new ObjectStore({ project, caller: "test", endpoints: { storage: emulator.endpoint } }, systemClock);
  const spareBlocks = [];
  const writer = new StagedWriter(store, "staging", "part", spareBlocks);
  const lent = Buffer.alloc(700_001);
  let expected = "";
  for (let batch = 0; batch < 40; batch++) {
    lent.fill(65 + batch).write("\n", lent.length - 1);
    writer.addLines(lent, 1);
    writer.add(`"田中 ${batch}"`);
    expected += `${lent}"田中 ${batch}"\n`;
    lent.fill(0);
    await writer.drain();
  }
  await writer.finish();

  const parts = await Promise.all(writer.objects.map((name) => store.read("staging", name)));
  expect(parts.map((part) => part.at(-1))).toEqual([0x0a, 0x0a, 0x0a, 0x0a]);
  expect(Buffer.concat(parts).equals(Buffer.from(expected))).toBe(true);
  expect(writer.rows).toBe(80);
  expect(spareBlocks.reduce((sum, { length }) => sum + length, 0)).toBeLessThan(20 * 1024 * 1024);
});
