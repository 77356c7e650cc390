import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";

const folder = (...names) => ({
  regex: `^(\\.\\./)+(shared/)?(${names.join("|")})(/|$)`,
  message: "Imports run one way: cli, then infra, emulator and functions, then flows, then the rest.",
});
const google = {
  regex: "^(@google-cloud/|google-auth-library|@grpc/)",
  message: "This folder knows nothing of Google's clients.",
};
const cdktf = { regex: "^(cdktf|@cdktf/|constructs$)", message: "CDKTF is imported in infra/ alone." };
const codecs = {
  regex: "^(\\.\\./)+shared/(formats|rows|schema|sql|cloud|flows)/",
  message: "The emulator shares no parsing or encoding with the functions, or tests would hold code against itself.",
};
const restrict = (files, ...patterns) => ({ files, rules: { "no-restricted-imports": ["error", { patterns }] } });
const outer = ["cli", "infra", "emulator", "functions"];

export default defineConfig(
  { ignores: ["dist", "cdktf.out", "rowgate.out", "coverage", "**/.rowgate"] },
  js.configs.recommended,
  {
    files: ["**/*.{js,mjs,cjs}"],
    languageOptions: { globals: globals.node },
  },
  {
    files: ["**/*.{ts,tsx}"],
    ignores: ["test/**"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/consistent-type-imports": "error",
      eqeqeq: ["error", "smart"],
    },
  },
  { files: ["test/**/*.ts"], extends: [tseslint.configs.recommended] },
  restrict(["cli/**"], cdktf),
  restrict(["infra/**"], folder("cli", "emulator")),
  restrict(["emulator/**"], folder("cli", "infra", "functions"), codecs, cdktf),
  restrict(["functions/**"], folder("cli", "infra", "emulator"), cdktf),
  restrict(["shared/flows/**"], folder(...outer), cdktf),
  restrict(["shared/cloud/**"], folder(...outer, "flows"), cdktf),
  restrict(["shared/{config,schema,formats,rows,sql,support}/**"], folder(...outer, "flows", "cloud"), google, cdktf),
);
