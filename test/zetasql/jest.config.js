const main = require("../../jest.config.js");

module.exports = { ...main, rootDir: "../..", roots: ["<rootDir>/test/zetasql"], testMatch: ["**/*.check.ts"] };
