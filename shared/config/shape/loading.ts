import { z } from "zod";

export const loadingKeys = {
  createDisposition: z.enum(["CREATE_IF_NEEDED", "CREATE_NEVER"]).optional(),
  writeDisposition: z.enum(["WRITE_APPEND", "WRITE_EMPTY", "WRITE_TRUNCATE"]).optional(),
  writePartition: z.string().optional(),
  maxRejects: z.union([z.number(), z.string()]).optional(),
  reload: z.enum(["changed", "always"]).optional(),
  batch: z.union([z.string(), z.number()]).optional(),
};
