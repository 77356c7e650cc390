export { defineConfig, type Config } from "./shared/config/define";
export { RetryableError } from "./shared/rows/retryable";
export type { Source } from "./shared/rows/source";
export { t, type Infer, type Schema } from "./shared/schema/builder";
