const day = 86_400_000;

/** What the functions assume of BigQuery. */
export function bigqueryContract(target) {
  let dataset, bucket;
  beforeAll(async () => {
    [dataset] = await target.bigquery.createDataset(target.nameOf("data"), { location: target.location });
    target.afterwards(() => dataset.delete({ force: true }));
    bucket = await target.createBucket("sources");
  });
  const dateIn = (days) => new Date(Date.now() + days * day).toISOString().slice(0, 10);
  const byDay = (more = {}) => ({ schema: "d:DATE", timePartitioning: { type: "DAY", field: "d", ...more } });
  const create = async (name, settings) => (await dataset.createTable(name, settings))[0];
  const column = async (sql) => (await dataset.query(sql))[0].map((row) => Object.values(row)[0]);
  const dates = (table) => column(`SELECT CAST(d AS STRING) FROM ${table} ORDER BY 1`);
  const insertErrors = (table, rows, options = {}) =>
    table.insert(rows, { partialRetries: 0, ...options }).then(
      () => [],
      ({ errors }) => errors.map(({ errors: [first] }) => first),
    );

  const ended = ([job]) =>
    target.eventually(async () => {
      const [metadata] = await job.getMetadata();
      return metadata.status.state === "DONE" && metadata;
    });
  const reasonOf = ({ status }) => status.errorResult?.reason;

  let sources = 0;
  async function load(tableId, rows, options = {}) {
    const file = bucket.file(`${++sources}.json`);
    await file.save(rows.map((row) => JSON.stringify(row)).join("\n"), { resumable: false });
    const destinationTable = { projectId: dataset.projectId, datasetId: dataset.id, tableId };
    const { jobId, ...more } = options;
    const sourceUris = [`gs://${bucket.name}/${file.name}`];
    const load = { destinationTable, sourceUris, sourceFormat: "NEWLINE_DELIMITED_JSON", ...more };
    return ended(await target.bigquery.createJob({ jobId, location: target.location, configuration: { load } }));
  }

  test("a load is all or nothing, and a job id runs once, even if its job failed", async () => {
    await create("once", { schema: "n:INTEGER" });
    const [good, bad] = [target.nameOf("good"), target.nameOf("bad")];
    expect((await load("once", [{ n: 1 }], { jobId: good })).statistics.load.outputRows).toBe("1");
    expect(reasonOf(await load("once", [{ n: 2 }, { n: "x" }], { jobId: bad }))).toBe("invalid");
    for (const jobId of [good, bad]) {
      await expect(load("once", [{ n: 3 }], { jobId })).rejects.toMatchObject({
        code: 409,
        errors: [{ reason: "duplicate" }],
      });
    }
    expect(await column("SELECT n FROM once")).toEqual([1]);
    const elsewhere = target.bigquery.job(good, { location: "asia-east1" });
    await expect(elsewhere.getMetadata()).rejects.toMatchObject({ code: 404 });
  });

  test("a missing table fails a load with notFound, unless the job may create it", async () => {
    const refusal = await load("made", [{ n: 1 }], { createDisposition: "CREATE_NEVER" }).then(
      reasonOf,
      ({ errors }) => errors[0].reason,
    );
    expect(refusal).toBe("notFound");
    await load("made", [{ n: 1 }], { schema: { fields: [{ name: "n", type: "INTEGER" }] } });
    expect(await column("SELECT n FROM made")).toEqual([1]);
  });

  test("WRITE_TRUNCATE_DATA keeps the schema, and WRITE_EMPTY fails with duplicate", async () => {
    const table = await create("replaced", { schema: [{ name: "n", type: "INTEGER", description: "kept" }] });
    await load("replaced", [{ n: 1 }]);
    await load("replaced", [{ n: 2 }], { writeDisposition: "WRITE_TRUNCATE_DATA" });
    expect(reasonOf(await load("replaced", [{ n: 3 }], { writeDisposition: "WRITE_EMPTY" }))).toBe("duplicate");
    expect(await column("SELECT n FROM replaced")).toEqual([2]);
    expect((await table.getMetadata())[0].schema.fields).toMatchObject([{ name: "n", description: "kept" }]);
  });

  test("a decorator replaces one partition, and refuses a row of another", async () => {
    await create("days", byDay());
    const truncate = { writeDisposition: "WRITE_TRUNCATE" };
    await load("days", [{ d: "2020-01-01" }, { d: "2020-01-01" }, { d: "2020-01-02" }]);
    expect(reasonOf(await load("days$20200101", [{ d: "2020-01-02" }], truncate))).toBe("invalid");
    await load("days$20200101", [{ d: "2020-01-01" }], truncate);
    expect(await dates("days")).toEqual(["2020-01-01", "2020-01-02"]);
  });

  test("values written as text arrive exactly, and JSON is nested for a load and text for insertAll", async () => {
    const table = await create("exact", { schema: "i:INTEGER,n:NUMERIC,t:TIMESTAMP,j:JSON" });
    const row = { i: "9223372036854775807", n: "12345678901234567890.123456789", t: "2020-01-02T03:04:05.678901Z" };
    await load("exact", [{ ...row, j: { a: "b" } }]);
    await table.insert({ ...row, j: '{"a":"b"}' });
    const isSame = `i = ${row.i} AND n = NUMERIC '${row.n}' AND t = TIMESTAMP '${row.t}' AND JSON_VALUE(j, '$.a') = 'b'`;
    expect(await column(`SELECT ${isSame} FROM exact`)).toEqual([true, true]);
  });

  test("insertAll reports each bad row, and with skipInvalidRows stores the others", async () => {
    const table = await create("streamed", { schema: "n:INTEGER" });
    const rows = [{ n: 1 }, { n: "x" }, { n: 2, unknown: 1 }];
    const reasons = async (options) => (await insertErrors(table, rows, options)).map(({ reason }) => reason).sort();
    expect(await reasons({})).toEqual(["invalid", "invalid", "stopped"]);
    expect(await reasons({ skipInvalidRows: true })).toEqual(["invalid", "invalid"]);
    expect(await column("SELECT n FROM streamed")).toEqual([1]);
    await expect(dataset.table("absent").insert({ n: 1 })).rejects.toMatchObject({ code: 404 });
  });

  test("a date that is too old to stream is refused as outside the allowed bounds, and can be loaded", async () => {
    const table = await create("old", byDay());
    expect(await insertErrors(table, [{ d: "1999-01-01" }])).toMatchObject([
      { reason: "invalid", message: expect.stringContaining("outside the allowed bounds") },
    ]);
    await load("old", [{ d: "1999-01-01" }]);
    expect(await dates("old")).toEqual(["1999-01-01"]);
  });

  test("a load into an expired partition succeeds, and its rows are gone", async () => {
    await create("expiring", byDay({ expirationMs: String(5 * day) }));
    const kept = dateIn(-2);
    expect(reasonOf(await load("expiring", [{ d: dateIn(-8) }, { d: kept }]))).toBeUndefined();
    expect(await dates("expiring")).toEqual([kept]);
  });

  test("MERGE ON FALSE replaces a table's rows in one statement, and its job keeps its counts and labels", async () => {
    await create("merged", { schema: "n:INTEGER" });
    await load("merged", [{ n: 1 }]);
    const query = `MERGE merged AS t USING (SELECT n FROM UNNEST([2, 3]) AS n) AS s ON FALSE
      WHEN NOT MATCHED BY SOURCE THEN DELETE WHEN NOT MATCHED THEN INSERT (n) VALUES (s.n)`;
    const labels = { attempt: "a1" };
    const { statistics, configuration } = await ended(await dataset.createQueryJob({ query, labels }));
    expect(configuration.labels).toEqual(labels);
    expect(statistics.query.dmlStats).toMatchObject({ insertedRowCount: "2", deletedRowCount: "1" });
    expect(await column("SELECT n FROM merged ORDER BY n")).toEqual([2, 3]);
  });

  test("DML cannot touch a row that was just streamed, and can touch its neighbours", async () => {
    const table = await create("buffered", { schema: "n:INTEGER" });
    await load("buffered", [{ n: 1 }]);
    await table.insert({ n: 2 });
    for (const sql of ["DELETE FROM buffered WHERE n = 2", "UPDATE buffered SET n = 3 WHERE n = 2"])
      await expect(dataset.query(sql)).rejects.toThrow("streaming buffer");
    await dataset.query("DELETE FROM buffered WHERE n = 1");
    expect(await column("SELECT n FROM buffered")).toEqual([2]);
  });
}
