import { readFileSync } from "node:fs";
import { join } from "node:path";
import { synthesize } from "../../../infra/stack/synthesize";
import { loadConfig } from "../../../shared/config/load";
import { scratchFolder } from "../../support/scratch";

export async function synthesized(path, environment = "") {
  const loaded = await loadConfig(path, environment);
  const { folder, warnings } = await synthesize(loaded, scratchFolder());
  return { ...readStack(folder), pipeline: loaded.pipeline, folder, warnings };
}

export function readStack(folder) {
  const json = JSON.parse(readFileSync(join(folder, "cdk.tf.json"), "utf8"));
  const blocks = new Map();
  for (const [section, prefix] of [
    ["resource", ""],
    ["data", "data."],
  ]) {
    for (const [type, named] of Object.entries(json[section] ?? {}))
      for (const [name, body] of Object.entries(named))
        blocks.set(`${prefix}${type}.${name}`, { type: prefix + type, body });
  }

  /** What Google would answer for an attribute that it computes. */
  function attribute(address, name) {
    const { type, body } = blocks.get(address);
    const email = `${body.account_id}@${body.project}.iam.gserviceaccount.com`;
    const computed = {
      "google_service_account email": email,
      "google_service_account name": `projects/${body.project}/serviceAccounts/${email}`,
      "google_pubsub_topic id": `projects/${body.project}/topics/${body.name}`,
      "google_cloudfunctions2_function service_config[0].uri": `https://${body.name}.run.example`,
      "data.google_project number": "123",
      "data.google_storage_project_service_account email_address":
        "service-123@gs-project-accounts.iam.gserviceaccount.com",
    };
    return applied(computed[`${type} ${name}`] ?? body[name] ?? `${address}.${name}`);
  }
  /** A value with its references filled in, and its escapes undone. */
  function applied(value) {
    if (Array.isArray(value)) return value.map(applied);
    if (value && typeof value === "object")
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, applied(item)]));
    if (typeof value !== "string") return value;
    return value.replace(/\$\$\{|%%\{|\$\{((?:data\.)?\w+\.[\w-]+)\.([^}]+)\}/g, (whole, address, name) =>
      address ? attribute(address, name) : whole.slice(1),
    );
  }
  const all = (type) =>
    [...blocks].flatMap(([address, block]) => (block.type === type ? { ...applied(block.body), address } : []));

  function directNeeds(address) {
    const { body } = blocks.get(address);
    const text = JSON.stringify({ ...body, "//": undefined });
    const referred = [...text.matchAll(/(?<!\$)\$\{((?:data\.)?\w+\.[\w-]+)/g)].map(([, each]) => each);
    return [...referred, ...(body.depends_on ?? [])];
  }
  /** All that Terraform finishes before it starts on this block. */
  function needs(address, found = new Set()) {
    for (const each of directNeeds(address)) if (!found.has(each)) needs(each, found.add(each));
    return found;
  }
  const grants = [...new Set([...blocks.values()].map(({ type }) => type))]
    .filter((type) => /_iam_|_access$/.test(type))
    .flatMap((type) => all(type).map((grant) => ({ ...grant, type })));
  return { json, blocks, all, applied, needs, grants };
}
