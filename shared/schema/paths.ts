import { suggest } from "../support/suggest";
import { fieldNamed, SchemaError, type RecordType, type Type } from "./types";

/** The type at a dotted path. It is optional if any record on the way is. */
export function typeAt(root: RecordType, path: string): Type {
  let type: Type = root;
  let optional = false;
  for (const name of path.split(".")) {
    if (type.kind !== "record") throw new SchemaError(`"${path}" leads through a value that is not a record.`);
    const field = fieldNamed(type, name);
    if (!field) {
      const known = type.fields.map((each) => each.name);
      throw new SchemaError(`There is no field "${path}". ${suggest(name, known, "fields")}`);
    }
    type = field.type;
    optional ||= type.optional === true;
  }
  return { ...type, optional };
}
