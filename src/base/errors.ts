/** A mistake that the user can mend. Its message is one line that names the cause, and no stack is shown. */
export class UserError extends Error {
  override readonly name: string = "UserError";
}

/** A refusal that lies in a value that was given, and not in the state of things. Trying again will not help. */
export class ArgumentError extends UserError {}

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
