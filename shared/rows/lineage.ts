import type { RecordType } from "../schema/types";

/** Where records came from. It is the same on every retry, and is stored with a reject for its replay. */
export interface Origin {
  source: string;
  receivedAt: string;
  /** A file's object name, and the parts of it that the input's glob caught. */
  file?: string;
  captures?: Record<string, string>;
  /** A message's attributes. */
  attributes?: Record<string, string>;
}

export const receivedAtColumn = "_received_at";

/** Together, these tell one row from every other. */
export const identityColumns = ["_input", "_source", "_record", "_part"] as const;

// All are NULLABLE, so that they can be added to a table that exists.
export const lineageSchema: RecordType = {
  kind: "record",
  fields: (
    [
      ["_input", "string", "The input that loaded the row"],
      ["_source", "string", "The file or message that it came from"],
      ["_record", "int64", "The number of its record there, from 1"],
      ["_part", "int64", "Which of the rows mapped from that record it is, from 1"],
      [receivedAtColumn, "timestamp", "When the file was created, the message published or the join scheduled"],
      ["_extra", "json", "Fields that the schema lacks"],
    ] as const
  ).map(([name, kind, description]) => ({ name, type: { kind, optional: true, description } })),
};

export function fileSource(bucket: string, name: string, generation: string): string {
  return `gs://${bucket}/${name.replaceAll("%", "%25").replaceAll("#", "%23")}#${generation}`;
}

export function messageSource(project: string, topic: string, messageId: string): string {
  return `pubsub://${project}/${topic}#${messageId}`;
}

export function joinSource(join: string, scheduledTime: string): string {
  return `join://${join}#${scheduledTime}`;
}
