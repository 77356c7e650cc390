import { isUtf8 } from "node:buffer";
import { asBuffer } from "../bytes/stream-reader";
import { ExactNumber } from "../exact-json";

/** How many decimal places of a second a count is in. */
export const secondDigits = { millis: 3, micros: 6, nanos: 9 } as const;

const daysInFourCenturies = 146_097;

/** Bytes that are not UTF-8 stay bytes, so that a STRING field refuses them and nothing is replaced. */
export function textOrBytes(bytes: Uint8Array): string | Uint8Array {
  const text = asBuffer(bytes).toString();
  return text.includes("\ufffd") && !isUtf8(bytes) ? bytes : text;
}

/** A big-endian two's complement integer. */
export function signedInteger(bytes: Uint8Array): bigint {
  return bytes.length ? BigInt.asIntN(bytes.length * 8, BigInt(`0x${asBuffer(bytes).toString("hex")}`)) : 0n;
}

/** A number and not text, so that no option for decimal commas applies to it. */
export function decimal(unscaled: bigint, scale: number): ExactNumber {
  if (scale <= 0 || scale > 1000) return new ExactNumber(scale ? `${unscaled}e${-scale}` : String(unscaled));
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  return new ExactNumber(`${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`);
}

export function uuid(bytes: Uint8Array): string {
  return asBuffer(bytes)
    .toString("hex")
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

/** Avro's duration and Parquet's interval. */
export function duration(bytes: Uint8Array): { months: number; days: number; millis: number } {
  const buffer = asBuffer(bytes);
  return { months: buffer.readUInt32LE(0), days: buffer.readUInt32LE(4), millis: buffer.readUInt32LE(8) };
}

/** Days since 1970, for any year: the calendar repeats every four centuries, and a Date names the day within them. */
export function isoDate(days: number): string {
  const cycles = Math.floor(days / daysInFourCenturies);
  const within = new Date((days - cycles * daysInFourCenturies) * 86_400_000).toISOString();
  const year = Number(within.slice(0, 4)) + cycles * 400;
  return `${year < 0 ? "-" : ""}${String(Math.abs(year)).padStart(4, "0")}${within.slice(4, 10)}`;
}

/** Time since midnight. The hours may pass 23, which a TIME field then refuses. */
export function isoTime(count: bigint, digits: number): string {
  if (count < 0n) return `-${isoTime(-count, digits)}`;
  const text = String(count).padStart(digits + 1, "0");
  const seconds = Number(text.slice(0, -digits));
  const fraction = text.slice(-digits).replace(/(000)+$/, "");
  const clock = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  return clock.map((part) => String(part).padStart(2, "0")).join(":") + (fraction && `.${fraction}`);
}

/** Time since 1970, with no zone. */
export function isoDatetime(count: bigint, digits: number): string {
  const day = 86_400n * 10n ** BigInt(digits);
  const time = ((count % day) + day) % day;
  return `${isoDate(Number((count - time) / day))}T${isoTime(time, digits)}`;
}

export function isoTimestamp(count: bigint, digits: number): string {
  return `${isoDatetime(count, digits)}Z`;
}
