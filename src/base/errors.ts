import { keysOf } from "./types.js";

/** A mistake that the user can mend. Its message is one line that names the cause, and no stack is shown. */
export class UserError extends Error {
  override readonly name: string = "UserError";
}

/** Why a request is refused. The statuses of OPC UA and HTTP follow from it. */
export type RefusalKind = "argument" | "state" | "permission" | "busy";

/** A refusal that lies in a value that was given. Trying again will not help. */
export class ArgumentError extends UserError {}

/** A refusal that lies in the state of things. Another command has to come first. */
export class StateError extends UserError {}

/** A refusal of whoever asked. */
export class PermissionError extends UserError {}

/** A refusal for now, since other work is under way. The same request may succeed later. */
export class BusyError extends UserError {}

const REFUSALS = { argument: ArgumentError, state: StateError, permission: PermissionError, busy: BusyError };

/** An error that only adds words to its `cause` has that one's kind. Undefined for a failure that is no refusal. */
export function refusalKindOf(error: unknown): RefusalKind | undefined {
  if (!(error instanceof UserError)) return undefined;
  return keysOf(REFUSALS).find((kind) => error instanceof REFUSALS[kind]) ?? refusalKindOf(error.cause);
}

/** Makes a refusal anew, after it has crossed a thread or a network, or with more words. */
export function refusalOf(kind: RefusalKind | undefined, message: string): UserError {
  return new (kind ? REFUSALS[kind] : UserError)(message);
}

/** A refusal of one parameter's value. The user is shown the file and line that set it. */
export class ParamError extends ArgumentError {
  constructor(
    readonly param: string,
    message: string,
  ) {
    super(message);
  }
}

/** By shape and not by class: a user's plugin may have brought its own copy of this package. */
export function paramOf(error: unknown): string | undefined {
  return error instanceof Error && "param" in error ? String(error.param) : undefined;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The errno name of a failed system call, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}

/** Why a file operation failed, without the errno name and the path that Node puts around it. */
export function fileProblemOf(error: unknown): string {
  if (codeOf(error) === "EISDIR") return "it is a folder";
  return /^E[A-Z]+: (.+?), \w+/.exec(messageOf(error))?.[1] ?? messageOf(error);
}

/** Why a socket could not be bound. */
export function bindProblemOf(error: unknown): string {
  switch (codeOf(error)) {
    case "EADDRINUSE":
      return "the port is in use; stop the program that holds it or choose another port";
    case "EADDRNOTAVAIL":
      return "no interface of this machine has that address";
    case "EACCES":
      return "permission denied; choose a port above 1023";
    default:
      return messageOf(error);
  }
}
