import { t } from "rowgate";
import { Thing } from "../records";

const day = 86_400_000;
const Left = t.record({ id: t.string(), at: t.timestamp() });
const Pair = t.record({ id: t.string(), n: t.int64(), at: t.timestamp() });

/**
 * Orders runs for successive days, and adds a row to the left before each. Gives each row's pair and the runs' times.
 * A clean series of runs leaves every pair once.
 */
async function runJoins(schedule, join, tables = {}) {
  const select = { id: "lhs.id", n: "rhs.n", at: "lhs.at" };
  await schedule.deploy({
    schemas: { Left, Thing, Pair },
    tables: { lefts: { schema: "Left" }, rights: { schema: "Thing" }, ...tables },
    joins: {
      pairs: { schedule: "0 6 * * *", left: "lefts", right: "rights", using: ["id"], select, table: "pairs", ...join },
    },
  });
  const count = join.map ? 2 : 3;
  const pairs = Array.from({ length: count }, (_, index) => {
    return { id: `p${index}`, n: schedule.below(100), at: schedule.now((index + 1 - count) * day) };
  });
  await schedule.put("rights", [...pairs.map(({ id, n }) => ({ id, n })), { id: "unmatched", n: 0 }]);
  schedule.startFaults();
  for (const { id, at } of pairs) {
    await schedule.put("lefts", [{ id, at }]);
    schedule.publish(schedule.pipeline.joinTopic, { join: "pairs", scheduledTime: at });
    await schedule.meanwhile();
  }
  await schedule.calm();
  return pairs;
}

/** The table is what the last run alone would leave, and the ledger has that run once, with its count. */
async function expectLastRun(schedule, pairs, kept = pairs) {
  const last = Date.parse(pairs.at(-1).at) * 1000;
  const rows = await schedule.rows("SELECT id, n, _received_at FROM pairs");
  expect({ rows }).toEqual({ rows: kept.map(({ id, n }) => `${id} ${n} ${last}`) });
  const ledger = await schedule.rows(
    "SELECT received_at, status, rows_loaded, rows_rejected FROM rowgate_loads_current",
  );
  expect({ ledger }).toEqual({
    ledger: [
      ...pairs.slice(0, -1).map(({ at }) => expect.stringMatching(`^${Date.parse(at) * 1000} (loaded|skipped) `)),
      `${last} loaded ${kept.length} ${pairs.length - kept.length}`,
    ],
  });
}

export async function plainJoin(schedule) {
  await expectLastRun(schedule, await runJoins(schedule, {}));
}

export async function mappedJoin(schedule) {
  const isBad = ({ n }) => Number(n) % 3 === 0;
  const map = (pair) => (isBad(pair) ? { ...pair, n: "many" } : pair);
  const pairs = await runJoins(schedule, { map }, { pairs: { schema: "Pair" } });
  await expectLastRun(
    schedule,
    pairs,
    pairs.filter((pair) => !isBad(pair)),
  );
  const rejects = await schedule.rows("SELECT received_at FROM rowgate_rejects_current");
  expect({ rejects }).toEqual({ rejects: pairs.filter(isBad).map(() => `${Date.parse(pairs.at(-1).at) * 1000}`) });
}

/** The windows overlap, and the last does not reach back to the first row. */
export async function windowedJoin(schedule) {
  const pairs = await runJoins(schedule, { window: { by: "lhs.at", lookback: "1d" } });
  const rows = await schedule.rows("SELECT id, n FROM pairs");
  expect({ rows }).toEqual({ rows: pairs.map(({ id, n }) => `${id} ${n}`) });
  const newest = await schedule.rows("SELECT DISTINCT _received_at FROM pairs WHERE id != 'p0'");
  expect({ newest }).toEqual({ newest: [`${Date.parse(pairs.at(-1).at) * 1000}`] });
}
