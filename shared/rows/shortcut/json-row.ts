import type { ArrayType, RecordType, ScalarType, Type } from "../../schema/types";
import { isNumberKind } from "../values/spellings";
import { boolCopy, numberCopy } from "./copy-numbers";
import { copyJsonString } from "./copy-texts";
import { copyNothing, isUnruled, slotsOf, textCopy, type FieldSetting, type Slot } from "./fields";
import { afterString, Key, takeValue } from "./json-tokens";
import { Members } from "./members";
import { Literal, type Copy, type Tape } from "./tape";

const quote = 0x22;
const comma = 0x2c;
const colon = 0x3a;
const openBracket = 0x5b;
const closeBracket = 0x5d;
const openBrace = 0x7b;
const closeBrace = 0x7d;
const nullWord = Buffer.from("null").readInt32LE();
const commaText = new Literal(",");
const refused = -2;

/** Copies a line that holds one object, and its line end, and leaves the object open. */
export function jsonRowCopy(schema: RecordType, setting: FieldSetting): Copy {
  const copyObject = objectCopy(schema, "", setting);
  return (tape) => {
    if (peek(tape) !== openBrace || !copyObject(tape)) return false;
    peek(tape);
    return tape.endLine();
  };
}

/** Steps over spaces, and gives the byte after them. */
function peek(tape: Tape): number | undefined {
  while (tape.source[tape.at] === 0x20) tape.at++;
  return tape.source[tape.at];
}

/** Copies a byte that is the same in the source and the target. */
function pass(tape: Tape, byte: number): true {
  tape.at++;
  tape.target[tape.out++] = byte;
  return true;
}

/** For a value that is not null. */
function valueCopy(type: Type, field: string, setting: FieldSetting): Copy {
  if (!isUnruled(type, field, setting)) return copyNothing;
  if (type.kind === "array") return arrayCopy(type, field, setting);
  if (type.kind === "record") {
    const copyObject = objectCopy(type, field, setting);
    return (tape) => {
      if (tape.source[tape.at] !== openBrace || !copyObject(tape)) return false;
      tape.target[tape.out++] = closeBrace;
      return true;
    };
  }
  const copyText = textCopy(type, field, setting, copyJsonString);
  const copyBare = isNumberKind(type.kind)
    ? numberCopy(type as ScalarType, true)
    : type.kind === "bool"
      ? boolCopy(false)
      : copyNothing;
  return (tape) => {
    if (tape.source[tape.at] !== quote) return copyBare(tape);
    tape.at++;
    return copyText(tape) && tape.source[tape.at++] === quote;
  };
}

function arrayCopy({ element }: ArrayType, field: string, setting: FieldSetting): Copy {
  const copyElement = valueCopy(element, field, setting);
  return (tape) => {
    if (tape.source[tape.at] !== openBracket) return false;
    pass(tape, openBracket);
    if (peek(tape) === closeBracket) return pass(tape, closeBracket);
    while (copyElement(tape)) {
      const next = peek(tape);
      if (next !== comma) return next === closeBracket && pass(tape, closeBracket);
      tape.at++;
      tape.write(commaText);
      peek(tape);
    }
    return false;
  };
}

/** From the opening brace to after the closing one, which it does not write. */
function objectCopy(record: RecordType, parent: string, setting: FieldSetting): Copy {
  const slots = slotsOf(record, parent, setting);
  const copies = slots.map(({ type, field }) => valueCopy(type, field, setting));
  const members = new Members(slots);
  const takeKey = keyTaker(record, setting);
  const ignoresUnknown = setting.unknownFields === "ignore";
  return (tape) => {
    members.begin(tape);
    tape.at++;
    let place = -1;
    for (let next = peek(tape) === closeBrace ? tape.source[tape.at++] : comma; next !== closeBrace;) {
      if (next !== comma || peek(tape) !== quote || (place = takeKey(tape, place)) === refused) return false;
      peek(tape);
      const isTaken =
        place === -1
          ? ignoresUnknown && takeValue(tape) !== undefined
          : members.add(tape, place) && copyMember(tape, slots[place]!, copies[place]!);
      if (!isTaken) return false;
      next = peek(tape);
      tape.at++;
    }
    return members.finish(tape);
  };
}

function copyMember(tape: Tape, slot: Slot, copy: Copy): boolean {
  const { at, out } = tape;
  if (tape.sourceView.getInt32(at, true) === nullWord) {
    const absent = slot.absent();
    if (absent) tape.write(absent);
    tape.at += 4;
    return absent !== undefined;
  }
  if (copy(tape) && (peek(tape) === comma || tape.source[tape.at] === closeBrace)) return true;
  tape.at = at;
  tape.out = out;
  const value = takeValue(tape);
  const json = value === undefined ? undefined : slot.convert(value);
  if (json !== undefined) tape.writeText(json);
  return json !== undefined;
}

/** Steps over a key and its colon, and gives the place of its field, or -1 if it has none, or `refused`. */
function keyTaker(record: RecordType, { leniency }: FieldSetting): (tape: Tape, previous: number) => number {
  const { length } = record.fields;
  const placeOf = leniency.matcherFor(record);
  const keys = record.fields.map(({ name }) => new Key(Buffer.from(`${JSON.stringify(name)}:`)));
  // For the start and for each field, the field that last came next.
  const followers = Int32Array.from({ length: length + 1 }, (_, index) => index % length);

  function search(tape: Tape, previous: number): number {
    for (let step = 1; step <= length; step++) {
      const place = (previous + step) % length;
      if (keys[place]!.isTaken(tape)) return place;
    }
    const { source, at } = tape;
    const end = afterString(source, at);
    if (end <= at + 2) return refused;
    const name = source.toString("utf8", at + 1, end - 1);
    tape.at = end;
    if (name.includes("\\") || peek(tape) !== colon) return refused;
    const place = placeOf(name);
    tape.at++;
    if (place !== -1) keys[place] = new Key(source.subarray(at, tape.at));
    return place;
  }

  return (tape, previous) => {
    const expected = followers[previous + 1]!;
    if (keys[expected]?.isTaken(tape)) return expected;
    const place = search(tape, previous);
    if (place >= 0) followers[previous + 1] = place;
    return place;
  };
}
