import { t } from "rowgate";

export const Thing = t.record({ id: t.string(), n: t.int64() });

/** Records with ids that start with the prefix. About one in four has an `n` that is no number. */
export function someRecords(schedule, prefix, count = schedule.between(2, 6)) {
  return Array.from({ length: count }, (_, index) => {
    const isBad = schedule.below(4) === 0;
    return { id: `${prefix}-${index}`, n: isBad ? "many" : schedule.below(100), number: index + 1, isBad };
  });
}

export const good = (records) => records.filter(({ isBad, isFiltered }) => !isBad && !isFiltered);
export const bad = (records) => records.filter(({ isBad }) => isBad);
export const asJson = (records) => records.map(({ id, n }) => ({ id, n }));
export const asCsv = (records) => ["id,n", ...records.map(({ id, n }) => `${id},${n}`), ""].join("\n");

/** Uploads files one after another, into the midst of the work on those before. */
export async function uploadSome(schedule, count, afterEach = undefined) {
  const files = [];
  for (let index = 0; index < count; index++) {
    const name = `in/${index}.csv`;
    const records = someRecords(schedule, index);
    files.push({ name, records, source: await schedule.upload(name, asCsv(records)) });
    await schedule.meanwhile();
    await afterEach?.();
  }
  return files;
}
