import type { Scope } from "./resolve";
import type { Mapping } from "./resolve-mapping";
import type { InputConfig } from "./shape/inputs";

/** How an input's rows are written. */
export interface Loading {
  reload: "changed" | "always";
}

export function resolveLoading(declared: InputConfig, _: Mapping, place: string, { problems }: Scope): Loading {
  if (declared.topic && declared.reload) problems.add(`${place}.reload`, "It applies only to files. Remove it.");
  return { reload: declared.reload ?? "changed" };
}
