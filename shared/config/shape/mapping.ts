import { z } from "zod";

export const mappingKeys = {
  schema: z.string().optional(),
  table: z.string(),
  unknownFields: z.enum(["keep", "reject", "ignore"]).optional(),
};
