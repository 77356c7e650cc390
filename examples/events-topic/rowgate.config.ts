import { defineConfig, t } from "rowgate";

const PageView = t.record({ visitor: t.string(), path: t.string(), viewed_at: t.timestamp() });

export default defineConfig({
  project: "acme-ingest",
  location: "US",
  dataset: "acme-warehouse.web",
  schemas: { PageView },
  tables: { page_views: { schema: "PageView", partition: { by: "viewed_at", unit: "day" }, cluster: ["path"] } },
  inputs: { "page-views": { topic: "page-views", table: "page_views" } },
});
