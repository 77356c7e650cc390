// Apart from the store, so that naming it does not load Storage's client.

/** Stands for "no object has this name" in a precondition. */
export const absent = "0";
