// Checks each message with zod, and inserts it.
import { BigQuery } from "@google-cloud/bigquery";
import { jsonPurchase } from "../../peers/zod-rows.mjs";
import clientOptions from "./client-options.js";

const table = new BigQuery(clientOptions()).dataset("shop").table("purchases");

export async function handler(request, response) {
  const { data, messageId } = request.body.message;
  const json = jsonPurchase.parse(JSON.parse(Buffer.from(data, "base64")));
  await table.insert([{ insertId: messageId, json }], { raw: true });
  response.status(204).end();
}
