import { createRequire } from "node:module";

const peers = { cdktf: "0.21", "@cdktf/provider-google": "16", constructs: "10" };

export const installPeers = `npm install --save-dev ${Object.entries(peers)
  .map(([name, version]) => `${name}@${version}`)
  .join(" ")}`;

/** How to add CDKTF, if it is missing. It is 700 MB, so Rowgate does not bring it along. */
export function missingPeers(): string | undefined {
  const missing = Object.keys(peers).filter((name) => {
    try {
      return !createRequire(__filename).resolve(name);
    } catch {
      return true;
    }
  });
  if (missing.length === 0) return undefined;
  return `The stack needs ${missing.join(", ")}, which local use does not. Add them with:\n  ${installPeers}`;
}
