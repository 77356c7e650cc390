import picomatch from "picomatch";
import type { Scope } from "./pipeline";
import type { InputConfig } from "../shape/inputs";
import { inEnvironment } from "../site";
import { controlTopics } from "../subscription-resources";

export interface FileSource {
  kind: "files";
  bucket: string;
  glob: string;
  /** The parts of the name that the glob's `{name}` placeholders caught, or nothing if it does not match. */
  match(objectName: string): Record<string, string> | undefined;
}

export interface TopicSource {
  kind: "topic";
  topic: string;
  subscription: string;
  existingTopic: boolean;
  /** The subscription was there before the pipeline, and keeps its backlog. */
  existingSubscription: boolean;
}

export function resolveSource(
  declared: InputConfig,
  place: string,
  { config, site, problems }: Scope,
): FileSource | TopicSource | undefined {
  const { files, topic } = declared;
  if (files !== undefined && topic === undefined) {
    if (/^(gs:|\/)/.test(files))
      problems.add(
        `${place}.files`,
        'It is a glob within the bucket, such as "sales/**". Name another bucket with bucket:.',
      );
    if (files.endsWith("/"))
      problems.add(`${place}.files`, `A folder's name matches no file. Write "${files}**" for all that is in it.`);
    if (declared.subscription) problems.add(`${place}.subscription`, "It applies only to a topic. Remove it.");
    const bucket = declared.bucket ?? site.landingBucket;
    if (bucket === site.stagingBucket)
      problems.add(`${place}.bucket`, "That is Rowgate's staging bucket. Choose another.");
    const names = capturedNames(files);
    if (new Set(names).size < names.length)
      return problems.add(`${place}.files`, "Two placeholders have one name. Rename one.");
    return { kind: "files", bucket, glob: files, match: compileGlob(files) };
  }
  if (topic === undefined || files !== undefined)
    return problems.add(place, "It needs either files: GLOB or topic: NAME, and not both.");
  if (declared.bucket) problems.add(`${place}.bucket`, "It applies only to files. Remove it.");
  const { subscription } = declared;
  for (const [name, other] of Object.entries(config.inputs ?? {})) {
    if (!subscription) break;
    if (other.topic === topic && other.subscription !== subscription) {
      problems.add(
        `inputs.${name}.subscription`,
        `The inputs of a topic share one subscription. Write "${subscription}" here too.`,
      );
    } else if (other.subscription === subscription && other.topic !== topic) {
      problems.add(`${place}.subscription`, `The input ${name} gives it another topic. Correct either.`);
    }
  }
  const existingTopic = subscription !== undefined || (config.existing?.topics ?? []).includes(topic);
  const fullTopic = existingTopic ? topic : inEnvironment(topic, site.environment);
  if (controlTopics(site).includes(fullTopic)) {
    problems.add(`${place}.topic`, "That is one of Rowgate's own topics. Choose another name.");
  }
  return {
    kind: "topic",
    topic: fullTopic,
    subscription: subscription ?? `${site.prefix}-topic-${topic}`,
    existingTopic,
    existingSubscription: subscription !== undefined,
  };
}

// With no comma inside, braces mean nothing to a glob.
const placeholder = /\{([A-Za-z_]\w*)\}/g;

export function capturedNames(glob: string): string[] {
  return [...glob.matchAll(placeholder)].map(([, name = ""]) => name);
}

/** The folder that holds all that a glob matches, or nothing if the glob is one object's name. */
export function fixedFolder(glob: string): string | undefined {
  const { base, isGlob } = picomatch.scan(escapeParentheses(glob).replace(placeholder, "*"), { unescape: true });
  return isGlob ? base : undefined;
}

/** In `Sales (EU)/**` they are part of the name, where picomatch would see a group. */
function escapeParentheses(glob: string): string {
  return glob.replace(/(?<![?*+@!\\])\(([^()|\\]*)\)/g, "\\($1\\)");
}

function compileGlob(glob: string): FileSource["match"] {
  const marked = escapeParentheses(glob).replace(placeholder, "\u{e000}$1\u{e000}");
  // The fast path, which a glob with no slash takes, would escape the marks.
  const { source } = picomatch.makeRe(marked, { dot: true, windows: false, fastpaths: false });
  const pattern = new RegExp(source.replace(/\u{e000}(\w+)\u{e000}/gu, "(?<$1>[^/]+?)"));
  return (objectName) => {
    const match = pattern.exec(objectName);
    return match ? { ...match.groups } : undefined;
  };
}
