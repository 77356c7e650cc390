if (!process.env.ROWGATE_LIVE_PROJECT) {
  console.error(
    "This creates and deletes buckets, topics and a dataset on Google Cloud, at your cost.\n" +
      "Name the project to use: ROWGATE_LIVE_PROJECT=my-project npm run test:live",
  );
  process.exit(2);
}

module.exports = {
  ...require("../../jest.config.js"),
  rootDir: "../..",
  testMatch: ["<rootDir>/test/contract/live.ts"],
  testTimeout: 15 * 60_000,
};
