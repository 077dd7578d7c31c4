import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileProblemOf, UserError } from "../../base/errors.js";

const FITS_NAME = /\.(fits?|fts)(\.(gz|bz2|fz))?$|\.fz$/i;

export function isPattern(path: string): boolean {
  return /[*?[{]/.test(path);
}

/** Numbers count by their value, so that frame_9 comes before frame_10. */
function inNameOrder(paths: string[]): string[] {
  const keyed = paths.map((path) => ({ path, key: path.replace(/\d+/g, (digits) => digits.padStart(20, "0")) }));
  return keyed.sort((one, other) => Number(one.key > other.key) - Number(one.key < other.key)).map(({ path }) => path);
}

async function filesOf(entry: string): Promise<string[]> {
  const stats = statSync(entry, { throwIfNoEntry: false });
  if (stats?.isDirectory()) {
    const names = readdirSync(entry).filter((name) => FITS_NAME.test(name) && !name.startsWith("."));
    if (names.length === 0) throw new UserError(`the folder ${entry} has no FITS files`);
    return inNameOrder(names).map((name) => join(entry, name));
  }
  if (stats || !isPattern(entry)) return [entry];
  const { glob } = await import("tinyglobby");
  // What a running recording has beside its files is never meant.
  const paths = (await glob(entry, { absolute: true, expandDirectories: false })).filter(
    (path) => !/\.(part|frames|tmp)$/.test(path),
  );
  if (paths.length === 0) throw new UserError(`no file matches ${entry}`);
  return inNameOrder(paths);
}

/** The files that a list of files, folders and patterns stands for. Those of a folder or a pattern are in name order. */
export async function listFiles(entries: readonly string[]): Promise<string[]> {
  const lists: string[][] = [];
  for (const entry of entries) {
    try {
      lists.push(await filesOf(entry));
    } catch (error) {
      throw error instanceof UserError ? error : new UserError(`cannot read ${entry}: ${fileProblemOf(error)}`);
    }
  }
  return lists.flat();
}
