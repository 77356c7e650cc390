// Makes the clients that BENCH_CLIENTS names, and answers at once. With none, it is the Functions Framework alone.
const clients = (process.env.BENCH_CLIENTS ?? "").split(",");
if (clients.includes("bigquery")) new (require("@google-cloud/bigquery").BigQuery)(require("./client-options.js")());
if (clients.includes("storage")) new (require("@google-cloud/storage").Storage)(require("./client-options.js")());

exports.handler = (_, response) => response.status(204).end();
