import { existsSync, realpathSync } from "node:fs";
import { relative, resolve, sep } from "node:path";

function realFolders(folders: readonly string[]): string[] {
  return folders.filter(existsSync).map((folder) => realpathSync(folder));
}

export function lookForPermittedFile(path: string, folders: readonly string[]): string | undefined {
  const roots = realFolders(folders);
  return roots
    .map((root) => resolve(root, path))
    .filter(existsSync)
    .map((candidate) => realpathSync(candidate))
    .find((real) => roots.some((root) => real.startsWith(root.endsWith(sep) ? root : root + sep)));
}

/** Finds a file that a client names. The refusal does not reveal whether a file outside the folders exists. */
export function findPermittedFile(path: string, folders: readonly string[]): string {
  const found = lookForPermittedFile(path, folders);
  if (!found) throw new Error(`there is no file ${path} inside ${folders.join(" or ")}`);
  return found;
}

/** The shortest path from one of the folders by which this very file is found again, or else its own path. */
export function shortNameOf(path: string, folders: readonly string[]): string {
  const real = lookForPermittedFile(path, folders);
  const names = real ? realFolders(folders).map((root) => relative(root, real)) : [];
  const sure = names.filter((name) => !name.startsWith("..") && lookForPermittedFile(name, folders) === real);
  return sure.sort((one, other) => one.length - other.length)[0] ?? path;
}
