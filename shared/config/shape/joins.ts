import { z } from "zod";

export const joinShape = z.strictObject({
  schedule: z.string(),
  timeZone: z.string().optional(),
  left: z.string(),
  right: z.string(),
  kind: z.enum(["inner"]).optional(),
  using: z.union([z.array(z.string()).min(1), z.record(z.string(), z.string())]),
  select: z.record(z.string(), z.string()).optional(),
  table: z.string(),
});

export type JoinConfig = z.infer<typeof joinShape>;
