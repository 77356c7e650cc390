export { defineConfig, type Config } from "./shared/config/define";
export { t, type Infer, type Schema } from "./shared/schema/builder";
