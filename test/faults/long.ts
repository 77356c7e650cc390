import { seedsFrom, testSeeds } from "./run-seeds";

const { ROWGATE_SEED: seed, ROWGATE_SCHEDULES: count } = process.env;
// A seed fixes the data and the faults, but not how concurrent requests interleave, so a lone one runs many times.
const seeds = seed && !count ? Array(20).fill(Number(seed)) : seedsFrom(Number(seed ?? 1), Number(count ?? 5000));
if (seeds.length === 0 || !seeds.every((each) => Number.isInteger(each) && each >= 0))
  throw new Error("ROWGATE_SEED and ROWGATE_SCHEDULES must be whole numbers, such as 17 and 500.");

const struck = testSeeds(seeds);
afterAll(() => process.stderr.write(`${seeds.length} schedules met these faults: ${JSON.stringify(struck)}\n`));
