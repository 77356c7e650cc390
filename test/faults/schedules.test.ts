import { seedsFrom, testSeeds } from "./run-seeds";

testSeeds(seedsFrom(1, 18));
