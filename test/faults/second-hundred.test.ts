import { seedsFrom, testSeeds } from "./run-seeds";

testSeeds(seedsFrom(101, 100));
