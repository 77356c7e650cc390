import { z } from "zod";
import { isPlainObject, type PlainObject } from "../support/objects";

const name = z.string().min(1);

/** Values of `read.format` that are not text. The first three are recognised without it. */
export const binaryFormats = ["avro", "parquet", "xlsx", "protobuf", "attributes"] as const;

/** The keys of `read` for archives, workbooks, Avro and Protocol Buffers. */
export const binaryReadKeys = {
  /** A glob for the members of a zip that are read. */
  members: name.optional(),
  /** A sheet's name, its position from 1, or `*` for every sheet. */
  sheet: z.union([name, z.int().min(1)]).optional(),
  maxDecompressedBytes: z.int().min(1).optional(),
  /** The schema that Avro messages were written with: an .avsc file, or its JSON. */
  avroSchema: z.union([name, z.custom<PlainObject>(isPlainObject, "must be an Avro schema")]).optional(),
  /** A .proto file, or its protobuf.js JSON descriptor. */
  protoSchema: z.union([name, z.custom<PlainObject>(isPlainObject, "must be a protobuf.js descriptor")]).optional(),
  protoMessage: name.optional(),
  /** How Avro and Protocol Buffers messages are encoded, where Pub/Sub's attribute does not say. */
  messageEncoding: z.enum(["binary", "json"]).optional(),
};
