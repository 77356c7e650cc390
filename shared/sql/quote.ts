import type { TableRef } from "../config/pipeline";

/** SQL text, and the values that it names as `@parameters`. A user's value is never put in the text. */
export interface Statement {
  sql: string;
  parameters?: Record<string, Parameter>;
}

export interface Parameter {
  type: "STRING" | "INT64" | "DATE" | "DATETIME" | "TIMESTAMP";
  /** A list makes it an ARRAY of the type. */
  value: string | string[];
}

export function quoteName(name: string): string {
  return `\`${name.replace(/[\\`]/g, "\\$&")}\``;
}

export function quotePath(path: string): string {
  return path.split(".").map(quoteName).join(".");
}

export function quoteTable({ projectId, datasetId, tableId }: TableRef): string {
  return quoteName(`${projectId}.${datasetId}.${tableId}`);
}
