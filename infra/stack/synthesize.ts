import { mkdirSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { GoogleProvider } from "@cdktf/provider-google/lib/provider";
import { AnnotationMetadataEntryType, App, GcsBackend, LocalBackend, TerraformStack } from "cdktf";
import type { LoadedConfig } from "../../shared/config/load";
import { Rowgate } from "./rowgate";

export interface Synthesized {
  stack: string;
  /** Holds cdk.tf.json and the bundles' archives. */
  folder: string;
  warnings: string[];
}

/** Writes a stack that holds the pipeline alone. */
export async function synthesize({ path, pipeline }: LoadedConfig, outdir: string): Promise<Synthesized> {
  const { project, region, prefix, environment, stateBucket } = pipeline;
  mkdirSync(outdir, { recursive: true });
  const app = new App({ outdir });
  const stack = new TerraformStack(app, prefix);
  const folder = resolve(outdir, "stacks", prefix);
  new GoogleProvider(stack, "google", { project, region });
  stack.addOverride("terraform.required_version", ">= 1.5");
  // Each project has a state of its own, so a change of `project` deploys afresh and destroys nothing.
  if (stateBucket) new GcsBackend(stack, { bucket: stateBucket, prefix: `${project}/${prefix}` });
  else {
    // CDKTF's default path holds on this machine alone.
    const state = relative(folder, join(dirname(path), `terraform.${project}.${prefix}.tfstate`));
    new LocalBackend(stack, { path: state.replaceAll(sep, "/") });
  }
  // CDKTF leaves the id "Default" out of the resources' addresses.
  const { node } = await Rowgate.create(stack, "Default", { config: path, environment });
  app.synth();
  const warnings = node.metadata.flatMap(({ type, data }) =>
    type === `${AnnotationMetadataEntryType.WARN}` ? String(data) : [],
  );
  return { stack: prefix, folder, warnings };
}
