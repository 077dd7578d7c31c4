import { existsSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import { ArgumentError } from "../base/errors.js";
import { shortened } from "../base/logger.js";

const MAX_PATH_SHOWN = 300;

/** The path with the links resolved in as much of it as exists. */
function realPathOf(path: string): string {
  const missing: string[] = [];
  let existing = path;
  for (; !existsSync(existing); existing = dirname(existing)) missing.unshift(basename(existing));
  return join(realpathSync(existing), ...missing);
}

/**
 * The real path of what a client names, relative to the first of the folders. It need not exist yet, so it has to be
 * checked again when it is used. The refusal does not reveal what lies outside the folders.
 */
export function permittedPath(path: string, folders: readonly string[]): string {
  const real = path.includes("\0") ? "" : realPathOf(resolve(folders[0], path));
  const isInside = (folder: string): boolean => `${real}${sep}`.startsWith(join(realPathOf(folder), sep));
  if (real && folders.some(isInside)) return real;
  throw new ArgumentError(`${shortened(path, MAX_PATH_SHOWN)} is not inside the data root or file_folders`);
}

export function permittedFolder(path: string, folders: readonly string[]): string {
  const real = permittedPath(path, folders);
  if (existsSync(real) && statSync(real).isDirectory()) return real;
  throw new ArgumentError(`the receiver ${shortened(path, MAX_PATH_SHOWN)} is no folder`);
}
