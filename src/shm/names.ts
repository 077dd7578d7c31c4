import { existsSync } from "node:fs";
import { join, resolve } from "node:path";

const SUFFIX = ".im.shm";
const MILK_FOLDER = "/milk/shm";

/** The header has room for 79 characters. */
export const NAME_PATTERN = /^\w[\w.+-]{0,78}$/;
export const NAME_RULE = "a name has up to 79 letters, digits and _ . + -";

/** Without a folder, the file lies where milk would look for it. */
export function pathOfName(name: string, folder?: string): string {
  const milkFolder = process.env.MILK_SHM_DIR || (existsSync(MILK_FOLDER) ? MILK_FOLDER : "/tmp");
  return resolve(join(folder || milkFolder, name + SUFFIX));
}

/** An address is a name, a file's name, or a path. */
export function pathOfAddress(address: string): string {
  if (address.includes("/")) return resolve(address);
  return pathOfName(address.endsWith(SUFFIX) ? address.slice(0, -SUFFIX.length) : address);
}
