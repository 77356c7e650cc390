import type { PlainObject } from "../../shared/support/objects";
import { asApiError, invalid, type ErrorProto } from "../support/api-error";
import type { Catalog } from "./catalog";
import { appendRows, compileRowReader } from "./json-rows";
import { checkDecorator, isByIngestionTime, partitionTimeSql, splitDecorator } from "./partitions";
import { fieldsOf, type TableReference } from "./resources";

export interface InsertAllRequest {
  rows?: { insertId?: string; json?: unknown }[];
  skipInvalidRows?: boolean;
  ignoreUnknownValues?: boolean;
}

export interface InsertError {
  index: number;
  errors: ErrorProto[];
}

/**
 * `tabledata.insertAll`, inside a transaction. BigQuery drops a repeated insertId only as a best effort,
 * so this never does: code that leans on it should fail here and not in production.
 */
export async function insertAll(
  catalog: Catalog,
  decorated: TableReference,
  request: InsertAllRequest,
): Promise<InsertError[]> {
  const { rows = [], skipInvalidRows, ignoreUnknownValues } = request;
  const { reference, partitionId } = splitDecorator(decorated);
  const { resource, physicalName } = catalog.table(reference);
  if (resource.view) throw invalid("Cannot add rows to a table of type VIEW.");
  if (rows.length === 0) throw invalid("No rows present in the request.");
  if (rows.length > 50_000)
    throw invalid(`too many rows present in the request, limit: 50000 row count: ${rows.length}.`);
  if (rows.some(({ insertId = "" }) => insertId.length > 128))
    throw invalid("Value for row insert id is too long. The maximum is 128.");
  if (partitionId !== undefined) {
    checkDecorator(resource, partitionId);
    if (!isByIngestionTime(resource) || resource.timePartitioning?.type !== "DAY") {
      throw invalid(
        "Streaming to a partition decorator is allowed only for a table that is partitioned by ingestion day.",
      );
    }
  }

  const read = compileRowReader(fieldsOf(resource), { channel: "stream", ignoreUnknownValues });
  const valid: PlainObject[] = [];
  const refused = new Map<number, ErrorProto>();
  rows.forEach(({ json }, index) => {
    try {
      valid.push(read(json));
    } catch (error) {
      refused.set(index, asApiError(error).toProto());
    }
  });
  if (refused.size > 0 && !skipInvalidRows) {
    return rows.map((_, index) => ({
      index,
      errors: [refused.get(index) ?? { reason: "stopped", message: "", location: "" }],
    }));
  }
  const partitionTime = isByIngestionTime(resource)
    ? partitionTimeSql(resource, catalog.clock.now(), partitionId)
    : undefined;
  await appendRows(catalog.database, physicalName, fieldsOf(resource), valid, partitionTime);
  return [...refused].map(([index, error]) => ({ index, errors: [error] }));
}
