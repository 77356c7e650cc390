import { ApiError } from "../../emulator/support/api-error";
import { pushBody } from "./stack";

/** Ways to look at the file flow, and to stop it half way. */
export function fileFlow(stack) {
  const flow = {
    /** A file's ledger rows, oldest first, with counts as numbers. Each must add up. */
    async ledger(file) {
      const sql = `SELECT * FROM rowgate_loads_current WHERE STRPOS(source, '${file}') > 0 ORDER BY finished_at, name`;
      return (await stack.query(sql)).map((row) => {
        for (const key of Object.keys(row)) if (/^(rows|records)_/.test(key)) row[key] = Number(row[key]);
        expect(row.rows_loaded + row.rows_rejected + row.records_filtered + row.rows_withheld).toBe(row.records_read);
        return row;
      });
    },
    statuses: async (file) => (await flow.ledger(file)).map(({ status }) => status),
    ids: async (table) => (await stack.query(`SELECT id FROM ${table} ORDER BY id`)).map(({ id }) => Number(id)),
    rejects: (input) =>
      stack.query(
        `SELECT source, record, e.code FROM rowgate_rejects, UNNEST(errors) AS e WHERE input = '${input}' ORDER BY 1, 2`,
      ),
    stored: (prefix) =>
      stack.emulator.storage
        .list(stack.pipeline.stagingBucket)
        .map(({ name }) => name)
        .filter((name) => name.startsWith(prefix)),
    loadJobs: () => stack.emulator.bigquery.jobs.list(stack.pipeline.project).filter((job) => job.configuration.load),
    /** Uploads with no notification, so that the test decides when the event comes. */
    async uploadQuietly(name, content) {
      const { storage } = stack.emulator;
      const { resource, notifications } = storage.bucket(stack.pipeline.landingBucket);
      storage.putBucket(resource, []);
      const object = await stack.upload(name, content);
      storage.putBucket(resource, notifications);
      return object;
    },
    deliver: (object) => stack.post("file-arrival", pushBody(object)),
    sweep: (input) => stack.post("file-arrival", { sweep: input }),
    /** Does some work while BigQuery denies load jobs for one table. */
    async whileDenied(tableId, work) {
      const { jobs } = stack.emulator.bigquery;
      jobs.insert = (project, job, ...rest) =>
        job.configuration.load?.destinationTable.tableId === tableId
          ? Promise.reject(new ApiError(403, "accessDenied", `Access Denied: Table ${tableId}`))
          : Object.getPrototypeOf(jobs).insert.call(jobs, project, job, ...rest);
      try {
        return await work();
      } finally {
        delete jobs.insert;
      }
    },
    /** Replaces a live table with one that differs, and gives a way to put the declared one back. */
    async alter(tableId, change) {
      const dataset = stack.bigquery.dataset("shop");
      const [{ schema, timePartitioning }] = await dataset.table(tableId).getMetadata();
      const recreate = async (fields) => {
        await dataset.table(tableId).delete();
        await dataset.createTable(tableId, { schema: { fields }, timePartitioning });
      };
      await recreate(change(schema.fields));
      return () => recreate(schema.fields);
    },
  };
  return flow;
}
