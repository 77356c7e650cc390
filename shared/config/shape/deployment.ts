import { z } from "zod";
import { bucketName, pubsubName } from "./names";

const functionShape = z
  .strictObject({
    memoryMiB: z.int().min(256).max(32_768),
    cpu: z.literal([1, 2, 4, 6, 8]),
    concurrency: z.int().min(1).max(1000),
    timeoutSeconds: z.int().min(1),
    minInstances: z.int().min(0),
    maxInstances: z.int().min(1),
  })
  .partial();

const email = z.string().regex(/^[^\s@]+@[^\s@]+\.[^\s@]+$/, "must be an email address");
const labelRule = "must be up to 63 lower-case letters, digits, - or _";

export const deploymentKeys = {
  name: z
    .string()
    .regex(
      /^(?!goog|.*google)[a-z][a-z0-9-]*[a-z0-9]$/,
      'must be lower-case letters, digits and inner hyphens, starting with a letter, and free of "goog"',
    )
    .optional(),
  existing: z
    .strictObject({ datasets: z.array(z.string()).optional(), topics: z.array(pubsubName).optional() })
    .optional(),
  functions: z
    .strictObject({ "file-arrival": functionShape, "pubsub-message": functionShape, "scheduled-join": functionShape })
    .partial()
    .optional(),
  alerts: z.strictObject({ email: z.union([email, z.array(email).min(1).max(16)]) }).optional(),
  labels: z
    .record(
      z.string().regex(/^[a-z][a-z0-9_-]{0,62}$/, `${labelRule}, starting with a letter`),
      z.string().regex(/^[a-z0-9_-]{0,63}$/, labelRule),
    )
    .optional(),
  stateBucket: bucketName.optional(),
  deletionProtection: z.boolean().optional(),
};
