import { UserError } from "../errors.js";
import { readTextFile } from "../input/text-file.js";

/** An observer reads. An operator also writes and calls. */
export const ROLES = ["observer", "operator"] as const;

export type Role = (typeof ROLES)[number];

/** Who may do what, for OPC UA and HTTP alike. */
export interface Gatekeeper {
  /** `peer` is the client's address. "locked" means too many attempts, and the password was not looked at. */
  logIn(name: string, password: string, peer: string): Promise<Role | "wrong" | "locked">;
  roleOf(name: string): Role | undefined;
}

/** Never from the command line, where other users of the machine could read it. */
export function readPassword(file: string | undefined): string {
  const password = file ? readTextFile(file).split("\n")[0] : process.env.FGF_PASSWORD;
  if (password) return password;
  throw new UserError(
    file ? `the first line of ${file} is empty` : "there is no password; set FGF_PASSWORD, or name a password file",
  );
}
