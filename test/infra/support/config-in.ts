import { join } from "node:path";
import { scratchFolder } from "../../support/scratch";

/** A config, as data or as TypeScript, in a folder of its own. */
export function configIn(config, files = {}) {
  const name = typeof config === "string" ? "rowgate.config.ts" : "rowgate.config.json";
  return join(scratchFolder({ [name]: config, ...files }), name);
}
