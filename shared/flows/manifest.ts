import { absent, type StoredObject } from "../cloud/object-store";
import type { FileInput, Pipeline, TableRef } from "../config/pipeline";
import { tableName } from "../config/site";
import type { Reading } from "../formats/types";
import type { Origin } from "../rows/lineage";
import { digest } from "../support/digest";
import type { Context } from "./context";
import type { Outcome } from "./ledger";
import { checkVersion } from "./stored-format";

export const manifestVersion = 1;

/** All that is needed to finish a file's load, whatever the config says by then. */
export interface Manifest {
  version: number;
  origin: Origin;
  startedAt: string;
  reading?: Reading;
  /** In the order in which they run. */
  loads: StagedLoad[];
}

export interface StagedLoad {
  holds: "rows" | "rejects";
  table: TableRef;
  /** Names in the staging bucket. */
  objects: string[];
  rows: number;
}

interface StoredOutcome extends Outcome {
  version: number;
  source: string;
}

/** What a file is known by, for one input. */
export function fileKey(pipeline: Pipeline, input: FileInput, file: StoredObject): string {
  // Composite objects have no MD5.
  const checksum = file.md5Hash ?? (file.crc32c && `${file.crc32c}:${file.size}`);
  const content = input.reload === "always" ? file.generation : (checksum ?? file.generation);
  const destinations = input.tables.map(({ ref, epoch }) => [tableName(ref), epoch]).sort();
  return digest(pipeline.environment, input.name, destinations, file.bucket, file.name, content);
}

/** One try at a file, as the staging bucket records it. A new round follows only one that loaded nothing. */
export class Round {
  private readonly name: string;
  readonly jobPrefix: string;

  constructor(
    private readonly context: Context,
    input: FileInput,
    key: string,
    round: number,
  ) {
    this.name = `manifests/${input.name}/${key}/${round}`;
    this.jobPrefix = `rowgate_load_${key}_${round}`;
  }

  readManifest(): Promise<Manifest | undefined> {
    return this.read<Manifest>("manifest");
  }

  readOutcome(): Promise<StoredOutcome | undefined> {
    return this.read<StoredOutcome>("outcome");
  }

  /** The one commit point. Of overlapping attempts one wins, and all get the winner's manifest. */
  async commit(manifest: Manifest): Promise<Manifest> {
    const winner = (await this.create("manifest", manifest)) ? manifest : await this.readManifest();
    if (!winner) throw new Error(`The manifest ${this.name} was deleted as it was written. Leave manifests in place.`);
    return winner;
  }

  async close(source: string, outcome: Outcome): Promise<void> {
    await this.create("outcome", { version: manifestVersion, source, ...outcome });
  }

  private async read<Stored extends { version: number }>(kind: string): Promise<Stored | undefined> {
    const name = `${this.name}.${kind}.json`;
    const stored = await (await this.context.storage()).readJson<Stored>(this.context.pipeline.stagingBucket, name);
    return stored && checkVersion(stored, manifestVersion, name);
  }

  private async create(kind: string, value: Manifest | StoredOutcome): Promise<boolean> {
    return (await this.context.storage()).writeJson(
      this.context.pipeline.stagingBucket,
      `${this.name}.${kind}.json`,
      value,
      absent,
    );
  }
}
