// The ten mixed columns that most benchmarks read. The same seed gives the same rows.
export const purchaseFields = [
  { name: "id", type: "INT64", mode: "REQUIRED" },
  { name: "customer", type: "STRING", mode: "REQUIRED" },
  { name: "email", type: "STRING" },
  { name: "quantity", type: "INT64", mode: "REQUIRED" },
  { name: "amount", type: "NUMERIC", mode: "REQUIRED" },
  { name: "score", type: "FLOAT64" },
  { name: "paid", type: "BOOL", mode: "REQUIRED" },
  { name: "ships_on", type: "DATE" },
  { name: "purchased_at", type: "TIMESTAMP", mode: "REQUIRED" },
  { name: "note", type: "STRING" },
];

const givenNames = "Ada Grace Alan Edsger Barbara Donald Margaret Dennis Frances Niklaus Radia José".split(" ");
const surnames = "Smith Jones Okafor Patel Garcia Nguyen Brown Rossi Novak Silva Cohen Khan Müller 田中".split(" ");
const notes = [
  "Leave at the door",
  "Gift wrap, no receipt",
  "Second attempt",
  "Call first, then ring twice",
  "Deliver after five",
  'Marked "fragile" by the sender',
  "Office reception",
  "Livraison à l'étage",
];
const dayMs = 86_400_000;
const firstDay = Date.UTC(2025, 0, 1);

/** Numbers from 0 up to 1, by xorshift. */
export function seeded(seed) {
  let state = seed;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

/** Purchases over 30 days, in no order. `amount` is text with two places, as money is exported. */
export function* purchases(count, seed = 20_250_101) {
  const random = seeded(seed);
  const below = (limit) => Math.floor(random() * limit);
  const pick = (list) => list[below(list.length)];
  for (let index = 0; index < count; index++) {
    const time = firstDay + below(30 * dayMs);
    yield {
      id: 1_000_000 + index,
      customer: `${pick(givenNames)} ${pick(surnames)}`,
      email: random() < 0.1 ? null : `user${below(100_000)}@example.com`,
      quantity: 1 + below(40),
      amount: (below(200_000) / 100).toFixed(2),
      score: random() < 0.05 ? null : below(1_000_000) / 10_000,
      paid: random() < 0.8,
      ships_on: random() < 0.1 ? null : new Date(time + below(9) * dayMs).toISOString().slice(0, 10),
      purchased_at: new Date(time).toISOString(),
      note: random() < 0.3 ? null : random() < 0.005 ? "Flat 2\nSecond floor" : pick(notes),
    };
  }
}
