import type { Input, Table } from "../../config/pipeline";
import type { Origin } from "../../rows/lineage";
import type { MappedBatch } from "../../rows/mapper";
import { partitionStart, rejectExpired, rejectOutside } from "../../rows/partitions";

/** Rejects the rows whose partition has expired, or is not the one that their file's path names. */
export function rejectMisplaced(
  mapped: MappedBatch,
  { writePartition }: Input,
  { receivedAt }: Origin,
  decorators: ReadonlyMap<Table, string>,
  now: number,
): MappedBatch {
  const [named] = writePartition === undefined ? [] : decorators.values();
  return rejectExpired(
    rejectOutside(mapped, decorators),
    now,
    named === undefined ? receivedAt : partitionStart(named),
  );
}
