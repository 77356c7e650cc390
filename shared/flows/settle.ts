/** Promise.all, except that it waits for the rest after a failure: a function has no CPU once it has answered. */
export async function settleAll<Result>(work: Promise<Result>[]): Promise<Result[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}
