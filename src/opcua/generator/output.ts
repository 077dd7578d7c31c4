import { copyFileSync, lstatSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileProblemOf, UserError } from "../../base/errors.js";

/** Puts all the files, given by name, into the folder, or leaves those that are there as they were. */
export function writeAll(files: Record<string, string>, folder: string, tempFolder: string): void {
  const scratch: string[] = [];
  const makeScratch = (parent: string): string => scratch[scratch.push(mkdtempSync(join(parent, ".fgf-"))) - 1];
  let place = tempFolder;
  try {
    const drafts = makeScratch(tempFolder);
    for (const [name, text] of Object.entries(files)) writeFileSync(join(drafts, name), text);
    place = folder;
    mkdirSync(folder, { recursive: true });
    // A rename cannot cross file systems, so the drafts come next to their places first.
    const staged = makeScratch(folder);
    for (const name of Object.keys(files)) copyFileSync(join(drafts, name), join(staged, name));
    swapIn(Object.keys(files), staged, folder, makeScratch(folder));
  } catch (error) {
    throw new UserError(`cannot write to ${place}: ${fileProblemOf(error)}`);
  } finally {
    for (const each of scratch) rmSync(each, { recursive: true, force: true });
  }
}

function swapIn(names: string[], staged: string, folder: string, backups: string): void {
  const done: [from: string, to: string][] = [];
  const move = (name: string, from: string, to: string): void => {
    renameSync(join(from, name), join(to, name));
    done.push([join(from, name), join(to, name)]);
  };
  try {
    for (const name of names) {
      const earlier = lstatSync(join(folder, name), { throwIfNoEntry: false });
      if (earlier?.isDirectory()) throw new Error(`${name} is a folder`);
      if (earlier) move(name, folder, backups);
      move(name, staged, folder);
    }
  } catch (error) {
    for (const [from, to] of done.reverse()) renameSync(to, from);
    throw error;
  }
}
