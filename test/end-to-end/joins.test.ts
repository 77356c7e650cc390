import { t } from "rowgate";
import { EmulatorClock } from "../../emulator/support/clock";
import { pushBody, useStack } from "../support/stack";

const sides = { left: "emails", right: "phones", using: ["name"] };
const yearly = { ...sides, schedule: "0 0 1 1 *" };
const visitCounts = { inner: 16, left: 17, right: 17, full: 18 };
const stack = useStack(
  {
    schemas: {
      Email: t.record({ name: t.string(), email: t.string() }),
      Phone: t.record({ name: t.string(), phone: t.string() }),
      Line: t.record({ line: t.string() }),
      Visit: t.record({ user: t.string(), count: t.int(), country: t.string() }),
    },
    tables: {
      emails: { schema: "Email" },
      phones: { schema: "Phone" },
      lines: { schema: "Line" },
      ours: { schema: "Visit" },
      theirs: { schema: "Visit" },
    },
    inputs: { emails: { files: "emails/*", table: "emails" }, phones: { topic: "phones", table: "phones" } },
    joins: {
      contacts: {
        ...sides,
        schedule: "*/15 * * * *",
        select: { name: "lhs.name", order: "lhs.email", select: "rhs.phone" },
        table: "contacts",
      },
      pairs: { ...yearly, table: "pairs" },
      formatted: {
        ...yearly,
        map: ({ lhs, rhs }) => ({ line: `Name: ${lhs.name} Email: ${lhs.email} Phone: ${rhs.phone}` }),
        table: "lines",
      },
      ...Object.fromEntries(
        Object.keys(visitCounts).map((kind) => [
          kind,
          { ...yearly, kind, left: "ours", right: "theirs", using: ["user", "country"], table: `${kind}_visits` },
        ]),
      ),
    },
  },
  { runSchedules: true, clock: new EmulatorClock(Date.parse("2026-03-01T10:01:00Z")) },
);
const phones = {
  person1: "111-222-3333",
  person2: "222-333-4444",
  person3: "444-333-4444",
  person4: "555-333-4444",
  person5: "777-333-4444",
};
const matched = ["person1", "person2", "person3", "person4"];
const run = (join, time) =>
  stack.post(
    "scheduled-join",
    { join },
    { "content-type": "application/octet-stream", "x-cloudscheduler-scheduletime": time },
  );
const runsOf = (join) =>
  stack.query(
    `SELECT status, rows_loaded, received_at FROM rowgate_loads_current WHERE name = '${join}' ORDER BY finished_at`,
  );

beforeAll(async () => {
  await stack.upload(
    "emails/a.csv",
    ["name,email", ...[...matched, "person6"].map((name) => `${name},${name}@example.com`)].join("\n"),
  );
  const body = pushBody(Object.entries(phones).map(([name, phone]) => ({ name, phone })));
  for (let delivery = 0; delivery < 2; delivery++) await stack.post("pubsub-message", body);
});

test("the schedule fires Beam's email and phone join, which reads a redelivered row once", async () => {
  stack.emulator.clock.advance(15 * 60_000);
  await stack.emulator.idle();
  expect(await stack.query("SELECT name, `order`, `select` FROM contacts ORDER BY name")).toEqual(
    matched.map((name) => ({ name, order: `${name}@example.com`, select: phones[name] })),
  );
  expect(await runsOf("contacts")).toEqual([
    { status: "loaded", rows_loaded: "4", received_at: "2026-03-01T10:15:00.000000Z" },
  ]);
});

test("with no select, a row is both records; one scheduled time runs once, and an older run never replaces a newer", async () => {
  const spellings = ["2026-03-01T10:00:00Z", "2026-03-01T11:00:00+01:00", "2026-03-01T10:00:00Z"];
  expect(await Promise.all(spellings.map((time) => run("pairs", time)))).toEqual([204, 204, 204]);
  expect(await run("pairs", "2026-03-01T09:00:00Z")).toBe(204);
  expect(await stack.query("SELECT * FROM pairs ORDER BY lhs.name")).toEqual(
    matched.map((name) => ({
      lhs: { name, email: `${name}@example.com` },
      rhs: { name, phone: phones[name] },
      _received_at: "2026-03-01T10:00:00.000000Z",
    })),
  );
  expect((await runsOf("pairs")).map(({ status }) => status)).toEqual(["loaded", "skipped"]);

  expect(await run("pairs", "2026-03-01T10:05:00Z")).toBe(204);
  expect(await stack.query("SELECT _received_at FROM pairs")).toEqual(
    Array(4).fill({ _received_at: "2026-03-01T10:05:00.000000Z" }),
  );
});

test("map formats Beam's lines, and a forced run that names a time to come runs for now", async () => {
  await run("formatted", "2027-01-01T00:00:00Z");
  expect(await stack.query("SELECT line FROM lines WHERE _received_at <= CURRENT_TIMESTAMP ORDER BY line")).toEqual(
    matched.map((name) => ({ line: `Name: ${name} Email: ${name}@example.com Phone: ${phones[name]}` })),
  );
});

test("repeated keys multiply as in Beam's fixture, and a missing side is NULL", async () => {
  const keys = ["'user1', 'us'", "'user1', 'il'", "'user2', 'fr'", "'user2', 'ar'"].flatMap((key) => [key, key]);
  for (const [table, first, alone] of [
    ["ours", 1, "user3"],
    ["theirs", 9, "user4"],
  ]) {
    const rows = [...keys.map((key, index) => `(${key}, ${first + index})`), `('${alone}', 'ar', 8)`];
    await stack.query(`INSERT ${table} (user, country, count) VALUES ${rows}`);
  }
  for (const [kind, count] of Object.entries(visitCounts)) {
    await run(kind, "2026-03-01T10:00:00Z");
    expect(await stack.query(`SELECT 1 FROM ${kind}_visits`)).toHaveLength(count);
  }
  expect(
    await stack.query("SELECT lhs, rhs FROM full_visits WHERE lhs IS NULL OR rhs IS NULL ORDER BY lhs.user"),
  ).toEqual([
    { lhs: null, rhs: { user: "user4", count: "8", country: "ar" } },
    { lhs: { user: "user3", count: "8", country: "ar" }, rhs: null },
  ]);
});

test("an unknown join is refused with the known ones", async () => {
  expect(await run("contact", "2026-03-01T10:00:00Z")).toBe(400);
  expect(stack.logs.at(-1).message).toContain("contacts");
});
