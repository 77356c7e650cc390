import assert from "node:assert/strict";
import { existsSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { emptyFolder, repository, shell } from "./support.mjs";

const quietly = "--no-audit --no-fund --prefer-offline";

/** Installs Rowgate in an empty folder, and runs each command that `init` prints. */
async function followInit(source) {
  const folder = emptyFolder();
  writeFileSync(join(folder, "package.json"), "{}");
  await shell(`npm install ${quietly} "${source}"`, folder);
  assert.ok(existsSync(join(folder, "node_modules/rowgate/LICENSE")));
  assert.ok(!existsSync(join(folder, "node_modules/cdktf")));

  const commands = (await shell("npx --no rowgate init", folder)).stdout.match(/(?<=^ {2})np[mx] .*/gm);
  assert.match((await shell("npx --no rowgate init", folder, 2)).stderr, /already holds rowgate.config.ts/);
  assert.match((await shell("npx --no rowgate synth", folder, 2)).stderr, /npm install --save-dev cdktf/);
  assert.match((await shell(`node -e 'require("rowgate/infra")'`, folder, 1)).stderr, /npm install --save-dev cdktf/);

  let printed = "";
  for (const command of commands) printed += (await shell(command.replace(/^npm .*/, `$& ${quietly}`), folder)).stdout;
  assert.match(printed, /102 .* Harbour Books .* 250/);
  assert.deepEqual(functionsIn(folder, "cdktf.out"), [
    "rowgate-file-arrival",
    "rowgate-pubsub-message",
    "rowgate-scheduled-join",
  ]);
  return folder;
}

function functionsIn(folder, out) {
  const { resource } = JSON.parse(readFileSync(join(folder, out, "stacks/rowgate/cdk.tf.json"), "utf8"));
  return Object.values(resource.google_cloudfunctions2_function).map(({ name }) => name);
}

test("from a tarball", async (context) => {
  const packed = emptyFolder();
  await shell(`npm pack --pack-destination "${packed}"`, repository);
  const folder = await followInit(join(packed, readdirSync(packed)[0]));

  await context.test("the config compiles against the shipped types", () => {
    const flags = "--noEmit --strict --skipLibCheck --module node20";
    return shell(`"${repository}/node_modules/.bin/tsc" ${flags} rowgate.config.ts`, folder);
  });

  const skip = parseInt(process.versions.node) > 22 && "cdktf-cli needs Node 20 or 22";
  await context.test("cdktf runs it, here and in the repository", { skip }, async () => {
    for (const place of [folder, repository]) {
      const out = emptyFolder();
      await shell(
        `TF_CLI_CONFIG_FILE=/dev/null "${repository}/node_modules/.bin/cdktf" synth --output "${out}"`,
        place,
      );
      assert.equal(functionsIn(out, ".").length, 3);
    }
  });
});

const skip = !process.env.ROWGATE_TEST_GIT && "npm installs every development tool to build it; set ROWGATE_TEST_GIT=1";
test("from a git URL", { skip }, async () => {
  const commit = (await shell("git rev-parse HEAD", repository)).stdout.trim();
  await followInit(`git+file://${repository}#${commit}`);
});
