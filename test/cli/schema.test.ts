import { rowgate } from "../support/cli";
import { scratchFolder } from "../support/scratch";

const fields = [{ name: "id", type: "INTEGER", mode: "REQUIRED" }];
const config = {
  project: "test-project",
  dataset: "shop",
  schemas: { Item: fields },
  tables: { items: { schema: "Item" } },
};

test("schema prints a table or a file in another language, and names a mistake", async () => {
  const avro = { type: "record", name: "items", fields: [{ name: "id", type: "long" }] };
  const folder = scratchFolder({ "rowgate.config.json": config, "item.avsc": avro });
  expect(JSON.parse((await rowgate(folder, ["schema", "items", "--as", "avro"])).stdout)).toEqual(avro);
  expect(JSON.parse((await rowgate(folder, ["schema", "item.avsc"])).stdout)).toEqual(fields);
  expect(await rowgate(folder, ["schema", "Itme"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('"Item"?'),
  });
});
