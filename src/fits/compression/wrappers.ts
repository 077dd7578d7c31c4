import { type ByteSource, hasTextAt, openFileSource } from "../input/byte-source.js";
import { BZIP2_MAGIC, openBzip2Source } from "./bzip2-source.js";
import { GZIP_MAGIC } from "./gzip-inflater.js";
import { openGzipSource } from "./gzip-source.js";

const REFUSED_WRAPPERS = [
  { magic: "\xfd7zXZ\0", name: "xz", tool: "unxz" },
  { magic: "\x28\xb5\x2f\xfd", name: "Zstandard", tool: "unzstd" },
  { magic: "\x1f\x9d", name: "Unix compress (.Z)", tool: "uncompress" },
  { magic: "PK\x03\x04", name: "zip", tool: "unzip" },
];

/** A file's bytes, unpacked if it is wrapped in gzip or bzip2. The content decides, not the name. */
export function openUnwrapped(path: string): ByteSource {
  const file = openFileSource(path);
  try {
    const refused = REFUSED_WRAPPERS.find(({ magic }) => hasTextAt(file, 0, magic));
    if (refused) throw new Error(`it is compressed with ${refused.name}; unpack it with ${refused.tool}`);
    if (hasTextAt(file, 0, BZIP2_MAGIC)) return openBzip2Source(file);
    return hasTextAt(file, 0, GZIP_MAGIC) ? openGzipSource(file) : file;
  } catch (error) {
    file.close();
    throw error;
  }
}
