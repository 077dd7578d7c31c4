import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, resolve } from "node:path";
import { UserError } from "../errors.js";

/** These folders, and then those of $CFGPATH. */
export function searchFolders(first: string[]): string[] {
  return [...first, ...(process.env.CFGPATH ?? "").split(delimiter).filter(Boolean)].map((folder) => resolve(folder));
}

/** A configuration that is not at its path may be in $CFGPATH. If it is nowhere, the path stays as it is. */
export function findConfiguration(path: string): string {
  return [path, ...searchFolders([]).map((folder) => resolve(folder, path))].find(existsSync) ?? path;
}

/** Expands a leading `~` and each `$NAME` or `${NAME}`, as a shell does. Never use it on a path from a client. */
export function expandPath(path: string): string {
  return path.replace(/^~(?=$|[/\\])|\$\{(\w+)\}|\$([A-Za-z_]\w*)/g, (_, braced?: string, bare?: string) => {
    const name = braced ?? bare;
    if (name === undefined) return homedir();
    const value = Object.hasOwn(process.env, name) && process.env[name];
    if (!value) throw new UserError(`${path} needs the environment variable ${name}, which is not set`);
    return value;
  });
}
