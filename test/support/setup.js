const { mkdtempSync, rmSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");

module.exports = () => {
  const scratch = (process.env.ROWGATE_SCRATCH = mkdtempSync(join(tmpdir(), "rowgate-")));
  process.once("exit", () => rmSync(scratch, { recursive: true, force: true }));
};
