import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

const names = ["chromium", "chromium-browser", "google-chrome"];
const executablePath = (process.env.PATH ?? "")
  .split(delimiter)
  .flatMap((folder) => names.map((name) => join(folder, name)))
  .find(existsSync);

/** `describe`, or a skip that says why. */
export function describeWithBrowser(title, body) {
  if (executablePath) return describe(title, body);
  process.stderr.write(`Skipping "${title}": there is no Chromium on the path.\n`);
  test.skip(`${title} (no Chromium)`, () => undefined);
}

export async function launchBrowser() {
  const { chromium } = jest.requireActual("playwright-core");
  // The browser's own background services look up hosts, so it is given none but this machine.
  return chromium.launch({
    executablePath,
    args: ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
}
