import { setTimeout as sleep } from "node:timers/promises";
import { openEmulator } from "../support/emulator";
import { bigqueryContract } from "./bigquery";
import { pubsubContract, pushContract } from "./pubsub";
import { storageContract } from "./storage";
import { useTarget } from "./target";

const target = useTarget(async () => ({ ...(await openEmulator()), location: "us-central1", pause: () => sleep(2) }));

describe("Storage", () => storageContract(target));
describe("BigQuery", () => bigqueryContract(target));
describe("Pub/Sub", () => {
  pubsubContract(target);
  pushContract(target);
});
