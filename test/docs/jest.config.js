module.exports = { ...require("../../jest.config"), rootDir: "../..", testMatch: ["**/test/docs/*.check.ts"] };
