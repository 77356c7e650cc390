// Points a peer's client at the emulator, with no look-up of credentials.
const { PassThroughClient } = require("google-auth-library");

module.exports = () => ({
  projectId: process.env.BENCH_PROJECT,
  apiEndpoint: process.env.ROWGATE_BIGQUERY_ENDPOINT,
  authClient: new PassThroughClient(),
});
