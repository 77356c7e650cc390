export interface ConfigProblem {
  /** A dotted path into the config, such as `tables.purchases.cluster`. */
  place: string;
  message: string;
}

export class ConfigError extends Error {
  constructor(
    readonly problems: ConfigProblem[],
    file = "The config",
  ) {
    const lines = problems.map(({ place, message }) => `  ${place && `${place}: `}${message}`);
    super([`${file} has ${problems.length === 1 ? "a problem" : `${problems.length} problems`}:`, ...lines].join("\n"));
  }
}

/** Gathers all that is wrong with a config, so that one run shows it all. */
export class Problems {
  readonly found: ConfigProblem[] = [];

  add(place: string, message: string): undefined {
    this.found.push({ place, message });
    return undefined;
  }

  /** Whether an entry such as `tables.x` was already reported, so that what refers to it need not be. */
  touch(entry: string): boolean {
    return this.found.some(({ place }) => place === entry || place.startsWith(`${entry}.`));
  }
}
