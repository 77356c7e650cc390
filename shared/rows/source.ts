import type { SourceRecord } from "../formats/types";
import type { Origin } from "./lineage";

/** Where a record came from, as `map`, `where` and a computed field are told. It is the same on every retry. */
export interface Source<Captures = Readonly<Record<string, string | undefined>>> {
  /** As in the `_source` column. */
  readonly uri: string;
  /** When the file was created, the message published or the join scheduled. */
  readonly receivedAt: string;
  /** The object's name in its bucket. */
  readonly file: string | undefined;
  /** What the `{name}` placeholders of the input's glob caught. */
  readonly captures: Captures;
  /** The message's attributes. */
  readonly attributes: Readonly<Record<string, string | undefined>>;
  /** The record's number in its file or message, from 1. */
  readonly record: number;
  /** The line on which it starts, in a format that has lines. */
  readonly line: number | null;
}

export function sourcesIn(origin: Origin): (record: SourceRecord) => Source {
  const { source: uri, receivedAt, file } = origin;
  // Every record shares these, so no function may change them.
  const captures = Object.freeze({ ...origin.captures });
  const attributes = Object.freeze({ ...origin.attributes });
  return ({ number, line }) => ({ uri, receivedAt, file, captures, attributes, record: number, line });
}
