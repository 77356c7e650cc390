/** Something stored by a later release must not be misread. Throwing leaves the event for that release. */
export function checkVersion<Stored extends { version: number }>(stored: Stored, known: number, name: string): Stored {
  if (stored.version <= known) return stored;
  throw new Error(
    `${name} has format version ${stored.version}, and this release reads up to ${known}. Upgrade Rowgate.`,
  );
}
