import { readText } from "./text/read-text";
import { ReadAgain, type ByteSource, type ReadRequest, type RecordBatch } from "./types";

/**
 * Hands a file's records to `consume`. If late evidence overturns what was detected, iterating throws
 * ReadAgain; `consume` must then undo its work and let that pass, and it is called again from the start.
 */
export async function readFile<Result>(
  source: ByteSource,
  request: Omit<ReadRequest, "learned">,
  consume: (batches: AsyncIterable<RecordBatch>) => Promise<Result>,
): Promise<Result> {
  const learned = new Map<string, unknown>();
  for (;;) {
    try {
      return await consume(readText(source, { ...request, learned }));
    } catch (error) {
      if (!(error instanceof ReadAgain)) throw error;
    }
  }
}
