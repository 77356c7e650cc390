import { XzReadableStream } from "xz-decompress";

/** In a module of its own, since Node and a bundle disagree on what `import()` of the library gives. */
export function unxz(bytes: Uint8Array): AsyncIterable<Uint8Array> {
  return new XzReadableStream(new Blob([new Uint8Array(bytes)]).stream());
}
