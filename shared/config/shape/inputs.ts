import { z } from "zod";
import { readOptionsShape } from "../../formats/options";
import { loadingKeys } from "./loading";
import { mappingKeys } from "./mapping";
import { sourceKeys } from "./source";

export const inputShape = z.strictObject({
  ...sourceKeys,
  read: readOptionsShape.optional(),
  ...mappingKeys,
  ...loadingKeys,
});

export type InputConfig = z.infer<typeof inputShape>;
