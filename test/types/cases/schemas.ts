import { t } from "rowgate";

export const Order = t.record({
  id: t.int64(),
  status: t.enum(["open", "paid"]),
  note: t.string().optional(),
  customer: t.record({ name: t.string(), address: t.record({ city: t.string() }).optional() }),
  items: t.array(t.record({ sku: t.string(), price: t.numeric() })),
  stock: t.map(t.record({ count: t.int() })),
  meta: t.json(),
});

export const Line = t.record({
  order_id: t.int64(),
  sku: t.string(),
  state: t.enum(["new", "old"]).default("new"),
  remark: t.string().optional(),
  size: t.record({ width: t.int(), height: t.int().optional() }).optional(),
  tags: t.array(t.string()),
  raw: t.json().optional(),
});

export const base = {
  project: "acme-ingest",
  dataset: "shop",
  schemas: { Order, Line, Filed: "./filed.json" },
  tables: { orders: { schema: "Order" }, lines: { schema: "Line" }, filed: { schema: "Filed" } },
} as const;

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** `is<string>()(value)` compiles only if the value's type is exactly that. */
export declare function is<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [actual: Actual]
) => void;

export const row = { order_id: 1n, sku: "a" };
