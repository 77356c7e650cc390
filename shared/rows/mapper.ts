import type { Input, Table } from "../config/pipeline";
import type { Problem, RecordBatch, SourceRecord } from "../formats/types";
import { compileEncoder, encodeJsonColumn, type Spelling } from "./encode";
import { receivedAtColumn, type Origin } from "./lineage";
import { compileRecordChecker } from "./record-checker";

export interface Row {
  table: Table;
  /** A JSON object, spelt for its reader. */
  json: string;
  record: SourceRecord;
  part: number;
  /** The checked value of the column that the table is partitioned by. */
  partitionValue: unknown;
}

export interface Rejection {
  record: SourceRecord;
  /** Null where the whole record is refused, and not one of the rows mapped from it. */
  part: number | null;
  problems: Problem[];
}

export interface MappedBatch {
  rows: Row[];
  rejections: Rejection[];
  /** Records that gave no row on purpose. */
  filtered: number;
}

export type Mapper = (batch: RecordBatch, origin: Origin) => Promise<MappedBatch>;

/** The one way from records to rows, for files, messages and `rowgate check` alike. */
export function compileMapper(input: Input, spelling: Spelling): Mapper {
  const [table] = input.tables;
  const checkerFor = compileRecordChecker(input);
  const partitionColumn = table.partition?.by ?? receivedAtColumn;
  const encode = compileEncoder(table.schema, spelling);
  const withLineage = table.lineage && spelling !== "print";

  return ({ reading, records }, { source, receivedAt }) => {
    const check = checkerFor(reading);
    const lineage = JSON.stringify({ _input: input.name, _source: source, _received_at: receivedAt }).slice(1, -1);
    const mapped: MappedBatch = { rows: [], rejections: [], filtered: 0 };
    for (const record of records) {
      const checked = check(record);
      if (checked.problems.length > 0) {
        mapped.rejections.push({ record, part: null, problems: checked.problems });
        continue;
      }
      let members = encode(checked.value);
      if (withLineage) members += `,${lineage},"_record":${record.number},"_part":1`;
      if (checked.extra) members += `,"_extra":${encodeJsonColumn(checked.extra, spelling)}`;
      const partitionValue =
        partitionColumn === receivedAtColumn && table.lineage ? receivedAt : checked.value[partitionColumn];
      mapped.rows.push({ table, json: `{${members}}`, record, part: 1, partitionValue });
    }
    return Promise.resolve(mapped);
  };
}
