import type { z } from "zod";
import type { configShape } from "./shape/config";

export type Config = z.input<typeof configShape>;

/** Gives a TypeScript config its types. The checks run when it is loaded. */
export function defineConfig(config: Config): Config {
  return config;
}
