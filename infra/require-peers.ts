import { missingPeers } from "./peers";

const advice = missingPeers();
if (advice) throw new Error(advice);
