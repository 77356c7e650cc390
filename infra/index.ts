// First, so that a missing CDKTF is explained before it is imported.
import "./require-peers";

export { Rowgate, type RowgateOptions } from "./stack/rowgate";
