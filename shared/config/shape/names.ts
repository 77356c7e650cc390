import { z } from "zod";

export const projectId = z
  .string()
  .regex(/^[a-z][a-z0-9-]{4,28}[a-z0-9]$/, "must be a project id: 6 to 30 lower-case letters, digits and hyphens");

export const bucketName = z
  .string()
  .regex(/^[a-z0-9][a-z0-9._-]{1,220}[a-z0-9]$/, "must be a bucket's name alone, with no gs:// and no path");

export const pubsubName = z
  .string()
  .regex(
    /^(?!goog)[A-Za-z][\w.~-]{2,199}$/,
    'must be 3 to 200 letters, digits or -_.~, starting with a letter, and not with "goog"',
  );

/** The name of an input or a join. It goes into job ids and object names. */
export const entryName = z
  .string()
  .regex(/^[A-Za-z][\w-]{0,62}$/, "must be up to 63 letters, digits, - or _, starting with a letter");
