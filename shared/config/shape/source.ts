import { z } from "zod";
import { bucketName, pubsubName } from "./names";

export const sourceKeys = {
  files: z.string().min(1).optional(),
  bucket: bucketName.optional(),
  topic: pubsubName.optional(),
  subscription: pubsubName.optional(),
};
