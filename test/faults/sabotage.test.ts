import { randomUUID } from "node:crypto";
import { stripVTControlCharacters } from "node:util";
import { seedsFrom } from "./run-seeds";
import { scenarioOf, useWorld } from "./world";

const world = useWorld();

/** Each attempt at a file makes up its own job ids. */
function randomJobIds({ bigquery }) {
  const request = bigquery.request.bind(bigquery);
  const salt = randomUUID();
  const salted = (text) => text?.replace(/(?<="jobId":"|^\/jobs\/)/, salt);
  bigquery.request = (given) => request({ ...given, path: salted(given.path), body: salted(given.body) });
}

/** A row counts as stored as soon as it is queued. */
function acknowledgeBeforeWrite({ stream }, inBackground) {
  const insert = stream.insert.bind(stream);
  stream.insert = async (...given) => void inBackground(insert(...given).catch(() => undefined));
}

test.each([
  ["a random job id", randomJobIds, "appendedFiles", /^\+ +"gs:/m],
  ["an acknowledgement before the write", acknowledgeBeforeWrite, "streamedMessages", /^- +"pubsub:/m],
])(
  "the schedules catch %s, which passes while nothing fails",
  async (_, sabotage, scenario, wrongRow) => {
    world.host.sabotage = sabotage;
    let caught;
    for (const seed of seedsFrom(1, 1000).filter((each) => scenarioOf(each).name === scenario)) {
      const { failure } = await world.run(seed);
      if (failure) caught = { seed, failure: stripVTControlCharacters(failure) };
      if (caught) break;
    }
    expect(caught.failure).toMatch(wrongRow);
    expect(caught.failure).toContain(`ROWGATE_SEED=${caught.seed} npm run test:faults`);

    world.isCalm = true;
    const { failure } = await world.run(caught.seed).finally(() => (world.isCalm = false));
    expect(failure).toBeUndefined();
  },
  300_000,
);
