import type { Faults } from "../faults/faults";
import type { Limits } from "../limits";
import type { EmulatorClock } from "./clock";

/** What all of one emulator's services run under. */
export interface Conditions {
  clock: EmulatorClock;
  limits: Limits;
  faults: Faults;
}
