const { transformSync } = require("esbuild");

// Jest cannot import() a TypeScript file that it turned into CommonJS, so the project's own lazy imports use require.
const ownLazyImport = /\bimport\(("\.[^"]+")\)/g;

module.exports = {
  process(source, sourcefile) {
    const options = { sourcefile, loader: "ts", format: "cjs", target: "node20.19", sourcemap: true };
    const { code, map } = transformSync(source, options);
    return { code: code.replace(ownLazyImport, "Promise.resolve().then(() => require($1))"), map };
  },
};
