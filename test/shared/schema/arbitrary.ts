import fc from "fast-check";
import { t } from "rowgate";

const moment = fc.date({ min: new Date("0001-01-01"), max: new Date("9999-12-31"), noInvalidDate: true });
const iso = moment.map((date) => date.toISOString());
const decimal = (whole, scale) =>
  fc
    .tuple(fc.bigInt(1n - 10n ** BigInt(whole), 10n ** BigInt(whole) - 1n), fc.bigInt(0n, 10n ** BigInt(scale) - 1n))
    .map(([before, after]) => `${before}.${String(after).padStart(scale, "0")}`);

/** Each scalar schema, with JSON values that it accepts. */
export const scalars = [
  [t.string(), fc.string({ unit: "binary" })],
  [t.string(3), fc.string({ unit: "binary", maxLength: 3 })],
  [t.enum(["a", "b"]), fc.constantFrom("a", "b")],
  [t.bytes(), fc.base64String()],
  [t.bool(), fc.boolean()],
  [t.int(), fc.maxSafeInteger()],
  [t.int64(), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String)],
  [t.float64(), fc.double().map((value) => (Number.isFinite(value) ? value : String(value)))],
  [t.numeric(), decimal(29, 9)],
  [t.numeric(10, 2), decimal(8, 2)],
  [t.bignumeric(), decimal(38, 38)],
  [t.date(), iso.map((text) => text.slice(0, 10))],
  [t.time(), iso.map((text) => text.slice(11, -1))],
  [t.datetime(), iso.map((text) => text.slice(0, -1))],
  [t.timestamp(), iso],
  [t.json(), fc.oneof(fc.integer(), fc.array(fc.boolean()), fc.record({ a: fc.string() }))],
  [t.geography(), fc.integer({ min: -90, max: 90 }).map((degrees) => `POINT(${degrees} ${degrees})`)],
].map(([schema, values]) => ({ schema, values }));

const name = fc.stringMatching(/^[a-z][a-z0-9_]{0,5}$/);

/** A random record schema that a table can have, with records that it accepts. */
export const records = fc.letrec((tie) => ({
  element: fc.oneof({ maxDepth: 2, depthIdentifier: "nesting" }, fc.constantFrom(...scalars), tie("record")),
  field: fc
    .tuple(tie("element"), fc.constantFrom("required", "optional", "array", "map"), fc.boolean())
    .map(([{ schema, values }, mode, isDescribed]) => {
      const [moded, held] = {
        required: [schema, values],
        optional: [schema.optional(), fc.option(values)],
        array: [t.array(schema), fc.array(values, { maxLength: 2 })],
        map: [t.map(schema), fc.dictionary(name, values, { maxKeys: 2 })],
      }[mode];
      return { schema: isDescribed ? moded.describe("About it") : moded, values: held };
    }),
  record: fc.dictionary(name, tie("field"), { minKeys: 1, maxKeys: 4 }).map((fields) => {
    const each = (key) => Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, field[key]]));
    return { schema: t.record(each("schema")), values: fc.record(each("values")) };
  }),
})).record;

export const schemasWithRecords = records.chain(({ schema, values }) => values.map((value) => ({ schema, value })));
