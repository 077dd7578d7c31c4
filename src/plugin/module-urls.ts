import { statSync } from "node:fs";
import { pathToFileURL } from "node:url";

/** What the URL of a user's plugin has after its path. */
export const VERSION_MARK = "?modified=";

/** The URL changes with the file, so that Reset sees an edited plugin although Node never forgets a module. */
export function moduleUrlOf(path: string): string {
  return `${pathToFileURL(path).href}${VERSION_MARK}${statSync(path).mtimeMs}`;
}

export function isTypeScript(url: string): boolean {
  return url.startsWith("file:") && /\.m?ts$/.test(new URL(url).pathname);
}
