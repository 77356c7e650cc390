import { closest, distance } from "fastest-levenshtein";

/** The end of a message about an unknown name: the nearest known one, and all of them. */
export function suggest(name: string, known: Iterable<string>, plural: string): string {
  const names = [...known];
  if (names.length === 0) return `There are no ${plural}.`;
  const lowered = names.map((each) => each.toLowerCase());
  const nearest = closest(name.toLowerCase(), lowered);
  const isNear = distance(name.toLowerCase(), nearest) <= Math.max(2, name.length / 3);
  const hint = isNear ? `Did you mean "${names[lowered.indexOf(nearest)]}"? ` : "";
  return `${hint}Known ${plural}: ${names.join(", ")}.`;
}
