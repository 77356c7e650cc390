import type { Get, RecordFor, RowFor, Sides } from "./config";
import type { IsLoose, StrayPaths, StraySelections } from "./select";

// Mistakes that assignment alone lets through. Each becomes a type that nothing satisfies, whose text is the message.

type Refuse<Key extends string, Message> = [Message] extends [never] ? unknown : { [Each in Key]: { error: Message } };

type Scalar = string | number | bigint | boolean | Uint8Array | Date;
type ElementOf<Value> = Value extends readonly (infer Element)[] ? Element : Value;

/**
 * The compiler does not look for fields too many in what a function returns, so a misspelt optional one would pass.
 * The walk follows the table's row, which always ends, and stops at a JSON column.
 */
type StrayFields<Returned, Row, Above extends string = ""> = [keyof Row] extends [never]
  ? never
  : [Row] extends [Scalar]
    ? never
    : Returned extends object
      ? IsLoose<Returned> extends true
        ? never
        : { [Name in keyof Returned & string]: StrayAt<Returned[Name], Row, Name, Above> }[keyof Returned & string]
      : never;

type StrayAt<Value, Row, Name extends string, Above extends string> = Name extends keyof Row
  ? StrayFields<ElementOf<Value>, ElementOf<NonNullable<Row[Name]>>, `${Above}${Name}.`>
  : `${Above}${Name}`;

type MapFaults<C, Entry, Written> = Written extends { map: (...parameters: never[]) => infer Returned }
  ? Refuse<"map", NoColumn<StrayFields<ElementOf<Awaited<Returned>>, RowFor<C, Entry>>>>
  : unknown;

/** After an error inside a function, nothing is known of what it returns. */
type NoColumn<Path> = [string] extends [Path] ? never : `The table has no column '${Path & string}'`;
type NoField<Path> = `There is no field '${Path & string}'`;

type StepFaults<C, Entry, Written, Value> = MapFaults<C, Entry, Written> &
  Refuse<"select", NoField<StraySelections<Value, Get<Entry, "select">>>> &
  Refuse<"where", NoField<StrayPaths<Value, keyof NonNullable<Get<Entry, "where">>>>>;

type RouteFaults<C, Input, Entries, Written> = {
  [Index in keyof Entries]: StepFaults<C, Entries[Index], Get<Written, Index>, RecordFor<C, Input, Entries[Index]>>;
};

type InputFaults<C, Entry, Written> = StepFaults<C, Entry, Written, RecordFor<C, Entry>> &
  (Entry extends { routes: infer Routes }
    ? { routes: RouteFaults<C, Entry, Routes, Get<Written, "routes">> }
    : unknown);

type InputsFaults<C, Entries, Written> = { [Name in keyof Entries]: InputFaults<C, Entries[Name], Get<Written, Name>> };

type JoinsFaults<C, Entries, Written> = {
  [Name in keyof Entries]: StepFaults<C, Entries[Name], Get<Written, Name>, Sides<C, Entries[Name]>>;
};

export interface Faults<C, Written> {
  inputs?: InputsFaults<C, Get<C, "inputs">, Get<Written, "inputs">>;
  joins?: JoinsFaults<C, Get<C, "joins">, Get<Written, "joins">>;
}
