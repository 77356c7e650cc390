import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";

const metaArguments = ["//", "depends_on", "lifecycle", "provisioner"];
const camel = (name) => name.replace(/_(\w)/g, (_, letter) => letter.toUpperCase());

/** Checks a stack against the schema that the provider's bindings were generated from. It knows no enum values. */
export function providerSchema() {
  const folder = dirname(require.resolve("@cdktf/provider-google/package.json"));
  const { types } = JSON.parse(readFileSync(join(folder, ".jsii"), "utf8"));

  function classOf(type) {
    const module = type === "google" ? "provider" : camel(type.replace(/^google_/, "").replace(".", "_"));
    const name = type === "google" ? "GoogleProvider" : module[0].toUpperCase() + module.slice(1);
    return types[`@cdktf/provider-google.${module}.${name}`];
  }
  const propertyOf = (owner, key) => owner?.properties?.find(({ name }) => name === camel(key));

  function blockFaults(block, owner, place) {
    if (typeof block !== "object" || Array.isArray(block)) return [`${place} is not a block`];
    const missing = (owner.properties ?? [])
      .filter(({ name, optional }) => !optional && !Object.keys(block).some((key) => camel(key) === name))
      .map(({ name }) => `${place} lacks ${name}`);
    const wrong = Object.entries(block).flatMap(([key, value]) => {
      const property = key === key.toLowerCase() && propertyOf(owner, key);
      return property ? valueFaults(value, property.type, `${place}.${key}`) : `${place}.${key} is unknown`;
    });
    return [...missing, ...wrong];
  }
  function valueFaults(value, type, place) {
    if (type.union)
      return valueFaults(
        value,
        type.union.types.find(({ fqn }) => fqn !== "cdktf.IResolvable"),
        place,
      );
    if (type.primitive) return typeof value === type.primitive ? [] : [`${place} is not a ${type.primitive}`];
    if (type.fqn) return blockFaults(value, types[type.fqn], place);
    const { kind, elementtype } = type.collection;
    if (typeof value !== "object" || Array.isArray(value) !== (kind === "array")) return [`${place} is no ${kind}`];
    return Object.entries(value).flatMap(([key, item]) => valueFaults(item, elementtype, `${place}.${key}`));
  }

  return function faults({ json, blocks }) {
    const declared = [...blocks, ...json.provider.google.map((body) => ["provider", { type: "google", body }])];
    const misdeclared = declared.flatMap(([address, { type, body }]) => {
      const config = classOf(type)?.initializer.parameters.at(-1).type.fqn;
      if (!config) return `${type} is unknown`;
      const own = Object.fromEntries(Object.entries(body).filter(([key]) => !metaArguments.includes(key)));
      const ignored = (body.lifecycle?.ignore_changes ?? []).filter((key) => !propertyOf(types[config], key));
      const absent = (body.depends_on ?? []).filter((each) => !blocks.has(each));
      return [
        ...blockFaults(own, types[config], address),
        ...[...ignored, ...absent].map((each) => `${address} names ${each}`),
      ];
    });
    const references = [...JSON.stringify(json).matchAll(/(?<!\$)\$\{((?:data\.)?\w+\.[\w-]+)\.([^}]+)\}/g)];
    const dangling = references.filter(([, address, path]) => {
      const step = (owner, key) => {
        const type = propertyOf(owner, key)?.type;
        return type && (types[type.fqn] ?? type);
      };
      return !blocks.has(address) || !path.split("[0].").reduce(step, classOf(blocks.get(address).type));
    });
    return [...misdeclared, ...dangling.map(([reference]) => `${reference} refers to nothing`)];
  };
}
