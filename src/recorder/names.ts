import { existsSync, linkSync, readdirSync, renameSync, rmSync } from "node:fs";
import { codeOf } from "../base/errors.js";

export const PART = ".part";
export const JOURNAL = ".frames";
/** For a file that is written anew at its end. */
export const COPY = `.copy${PART}`;

const MAX_ATTEMPTS = 100_000;

/** `name`, `name-2`, `name-3`, … until `attempt` gives a result. */
export function firstFree<Result>(name: string, attempt: (candidate: string) => Result | undefined): Result {
  for (let number = 1; number <= MAX_ATTEMPTS; number++) {
    const result = attempt(number === 1 ? name : `${name}-${number}`);
    if (result !== undefined) return result;
  }
  throw new Error(`${MAX_ATTEMPTS} names like ${name} are taken`);
}

/** A start for a recording's names that no file in the folder has, so that its files stand together. */
export function freeStem(folder: string, wanted: string, extension: string): string {
  const stems = readdirSync(folder).map((entry) => entry.split(extension)[0]);
  const taken = new Set(stems.flatMap((stem) => [stem, stem.replace(/_\d{6,}$/, "")]));
  return firstFree(wanted, (stem) => (taken.has(stem) ? undefined : stem));
}

/** Gives a finished file the name `<base><extension>`, or without `overwrite` the next that is free. Returns that path. */
export function publishAs(partPath: string, base: string, extension: string, overwrite: boolean): string {
  return firstFree(base, (candidate) => {
    const path = candidate + extension;
    if (!overwrite) {
      try {
        // Unlike a rename, a link fails if the name has been taken meanwhile.
        linkSync(partPath, path);
        rmSync(partPath);
        return path;
      } catch (error) {
        if (codeOf(error) === "EEXIST" || existsSync(path)) return undefined;
        // Some file systems have no links. Any other cause will stop the rename too.
      }
    }
    renameSync(partPath, path);
    return path;
  });
}
