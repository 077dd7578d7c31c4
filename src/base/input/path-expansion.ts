import { homedir } from "node:os";
import { UserError } from "../errors.js";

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
