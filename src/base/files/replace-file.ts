import { open, realpath, rename, rm, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { codeOf } from "../errors.js";

/** What a file's name ends in until it takes the old one's place. */
export const DRAFT_ENDING = ".new";

/** Has a file or a folder written to disk. */
export async function sync(path: string): Promise<void> {
  const file = await open(path, "r");
  await file
    .sync()
    .catch((error) => {
      // Some systems cannot sync a folder.
      if (!["EINVAL", "EPERM", "EISDIR"].includes(codeOf(error) ?? "")) throw error;
    })
    .finally(() => file.close());
}

/**
 * A crash or a power cut at any moment leaves either the old file or the new one. A link stays one, and a file keeps
 * its mode: `newMode` is for one that is not there yet. Two writes of one path must not overlap.
 */
export async function replaceFile(given: string, text: string, newMode?: number): Promise<void> {
  const path = await realpath(given).catch(() => given);
  const mode = await stat(path).then(
    (former) => former.mode,
    () => newMode,
  );
  const draft = path + DRAFT_ENDING;
  try {
    // A draft that a crash has left would keep its own mode.
    await rm(draft, { force: true });
    const file = await open(draft, "wx", mode);
    await file
      .writeFile(text)
      .then(() => file.sync())
      .finally(() => file.close());
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw error;
  }
  await sync(dirname(path));
}
