import type { PlainObject } from "../../support/objects";
import { fromProtoBinary } from "./binary";
import { fromProtoJson } from "./json";
import { messageType } from "./message-type";

export function protoDecoders(
  descriptor: PlainObject,
  name: string,
): { binary(data: Buffer): unknown; json(json: unknown): unknown } {
  const type = messageType(descriptor, name);
  return { binary: (data) => fromProtoBinary(data, type), json: (json) => fromProtoJson(json, type) };
}
