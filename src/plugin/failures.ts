// Says where in a user's plugin something went wrong.
import { spawnSync } from "node:child_process";
import { fileURLToPath, pathToFileURL } from "node:url";
import { messageOf, UserError } from "../base/errors.js";
import { packagePath } from "../base/package.js";
import { isTypeScript, VERSION_MARK } from "./module-urls.js";

/** A file and a line, in a stack's frame or in the heading that Node puts above a syntax error. */
const PLACE = /^(?:\s+at (?:async |.*?\()?)?(file:\/\/\S+?|\/.+?|[A-Z]:\\.+?):(\d+)(?::\d+\)?)?$/gm;
const PARSE_TIMEOUT_MS = 10_000;

/** The first place in the text that lies in the user's own code, and not in ours or in a library's. */
function placeIn(stack: string): string | undefined {
  for (const [, file, line] of stack.matchAll(PLACE)) {
    const url = file.startsWith("file:") ? file : pathToFileURL(file).href;
    const path = fileURLToPath(url);
    const isForeign = path.startsWith(packagePath("dist")) || /\/node_modules\/|\/\[eval/.test(decodeURI(url));
    if (url.includes(VERSION_MARK) || !isForeign) return `${path}:${line}`;
  }
}

/** The message of what a plugin threw, with its file and line. A `UserError` is a refusal, and needs no place. */
export function describeFailure(error: unknown): string {
  const place = error instanceof Error && !(error instanceof UserError) ? placeIn(error.stack ?? "") : undefined;
  return place ? `${messageOf(error)} (${place})` : messageOf(error);
}

/** Node tells where a module's syntax is wrong only as it exits. It finds that out before it runs any of the module. */
function findSyntaxError(url: string): string | undefined {
  const args = ["--input-type=module", "--eval", `import ${JSON.stringify(url)}`];
  return placeIn(spawnSync(process.execPath, args, { encoding: "utf8", timeout: PARSE_TIMEOUT_MS }).stderr ?? "");
}

/** Like `describeFailure`, for an import of the plugin at `url`. */
export function describeLoadFailure(error: unknown, url: string): string {
  if (!(error instanceof SyntaxError)) return describeFailure(error);
  const place = placeIn(error.stack ?? "") ?? (isTypeScript(url) ? undefined : findSyntaxError(url));
  const isReadAsCommonJs = /import statement outside a module|Unexpected token 'export'/.test(error.message);
  const fix = isReadAsCommonJs ? '; rename the file to .mjs, or set "type": "module" in its package.json' : "";
  return `${error.message}${place ? ` (${place})` : ""}${fix}`;
}
