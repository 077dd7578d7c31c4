import { existsSync, realpathSync } from "node:fs";
import { resolve, sep } from "node:path";

/** Finds a file that a client names. The refusal does not reveal whether a file outside the folders exists. */
export function findPermittedFile(path: string, folders: readonly string[]): string {
  const roots = folders.filter(existsSync).map((folder) => realpathSync(folder));
  const found = roots
    .map((root) => resolve(root, path))
    .filter(existsSync)
    .map((candidate) => realpathSync(candidate))
    .find((real) => roots.some((root) => real.startsWith(root.endsWith(sep) ? root : root + sep)));
  if (!found) throw new Error(`there is no file ${path} inside ${folders.join(" or ")}`);
  return found;
}
