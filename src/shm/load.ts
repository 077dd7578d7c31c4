import { messageOf, UserError } from "../base/errors.js";

/** Explains a failed import of the reader or the writer, which load only when a configuration uses them. */
export function explainLoadFailure(error: unknown): never {
  throw new UserError(`shared memory is not to be had here: ${messageOf(error).split("\n")[0]}`);
}
