// File operations after which a crash or a power cut leaves either the old state or the new one.

import { constants } from "node:fs";
import { copyFile, link, lstat, rename, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { fileProblemOf, UserError } from "../base/errors.js";
import { fingerprintOf } from "../base/files/fingerprint.js";
import { sync } from "../base/files/replace-file.js";

export async function exists(path: string): Promise<boolean> {
  return (await lstat(path).catch(() => undefined)) !== undefined;
}

export async function haveSameContent(one: string, other: string): Promise<boolean> {
  const [first, second] = await Promise.all([one, other].map((path) => fingerprintOf(path).catch(() => undefined)));
  return first !== undefined && first.bytes === second?.bytes && first.digest === second.digest;
}

/** Gives a whole file a name that is free, on its own file system. The draft may stay, and a repeat does no harm. */
export async function publish(draft: string, path: string): Promise<void> {
  try {
    // Unlike a rename, a link fails if the name is taken.
    await link(draft, path);
  } catch {
    if (!(await exists(path))) await rename(draft, path);
    else if (!(await haveSameContent(draft, path)))
      throw new UserError(`${path} exists already, and is not overwritten`);
  }
  await sync(dirname(path));
}

/** `target` must not exist. A copy is not whole until this returns. */
export async function linkOrCopy(source: string, target: string): Promise<void> {
  await link(source, target).catch(async () => {
    await copyFile(source, target, constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE);
    await sync(target);
  });
}

/** Puts the product into a receiver's folder, where it appears whole or not at all. */
export async function deliver(product: string, folder: string, fileId: string): Promise<void> {
  const path = join(folder, `${fileId}.fits`);
  const draft = join(folder, `.${basename(path)}.part`);
  try {
    await rm(draft, { force: true });
    await linkOrCopy(product, draft);
    await publish(draft, path);
  } catch (error) {
    throw new UserError(`cannot deliver to ${folder}: ${fileProblemOf(error)}`);
  } finally {
    await rm(draft, { force: true }).catch(() => {});
  }
}
