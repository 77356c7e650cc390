import { existsSync, readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { parse, Root, Type } from "protobufjs";
import type { PlainObject } from "../../support/objects";

export interface LoadedProto {
  descriptor: PlainObject;
  /** The full names of the top-level messages of the file itself. */
  messages: string[];
  files: string[];
}

/** An import is looked for beside the file that has it, then in each folder above. Google's well-known types are built in. */
export function loadProto(path: string): LoadedProto {
  if (!existsSync(path)) throw new Error(`There is no file ${path}. Correct the path.`);
  const root = new Root();
  root.resolvePath = (origin, target) => {
    for (let folder = dirname(origin); origin; folder = dirname(folder)) {
      if (existsSync(resolve(folder, target))) return resolve(folder, target);
      if (folder === dirname(folder)) break;
    }
    return target;
  };
  root.loadSync(path, { keepCase: true }).resolveAll();
  const own = parse(readFileSync(path, "utf8"), { keepCase: true });
  const top = own.package ? own.root.define(own.package) : own.root;
  return {
    descriptor: root.toJSON() as PlainObject,
    messages: top.nestedArray.filter((each) => each instanceof Type).map(({ fullName }) => fullName.slice(1)),
    files: root.files.filter((file) => existsSync(file)),
  };
}
