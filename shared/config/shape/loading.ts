import { z } from "zod";

export const loadingKeys = {
  reload: z.enum(["changed", "always"]).optional(),
  writeDisposition: z.enum(["WRITE_APPEND"]).optional(),
};
