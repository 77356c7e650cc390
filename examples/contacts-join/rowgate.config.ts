import { defineConfig, t } from "rowgate";

const Email = t.record({ name: t.string(), email: t.string() });
const Phone = t.record({ name: t.string(), phone: t.string() });
const Card = t.record({ text: t.string() });

export default defineConfig({
  project: "acme-ingest",
  dataset: "crm",
  schemas: { Email, Phone, Card },
  tables: { emails: { schema: "Email" }, phones: { schema: "Phone" }, cards: { schema: "Card" } },
  inputs: {
    emails: { files: "emails/**", table: "emails" },
    phones: { files: "phones/**", table: "phones" },
  },
  joins: {
    cards: {
      schedule: "0 6 * * *",
      left: "emails",
      right: "phones",
      using: ["name"],
      map: ({ lhs, rhs }) => ({ text: `Name: ${lhs.name} Email: ${lhs.email} Phone: ${rhs.phone}` }),
      table: "cards",
    },
  },
});
