module.exports = { ...require("../../jest.config.js"), rootDir: "../..", testMatch: ["<rootDir>/test/faults/long.ts"] };
