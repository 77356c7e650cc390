import { z } from "zod";

/** An input's `read`: overrides for what is otherwise detected. */
export const readOptionsShape = z.strictObject({
  format: z.enum(["csv", "jsonl"]).optional(),
  delimiter: z
    .string()
    .regex(/^[^"\r\n]$/, "must be one character, and not a quote or a line end")
    .optional(),
});

export type ReadOptions = z.infer<typeof readOptionsShape>;
