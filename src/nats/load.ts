import { codeOf, UserError } from "../base/errors.js";

/** Explains a failed import of the code that needs the NATS client, which is an optional dependency. */
export function explainLoadFailure(error: unknown): never {
  if (codeOf(error) !== "ERR_MODULE_NOT_FOUND") throw error;
  throw new UserError("the NATS client is not installed; install envision-fgf again, without --omit=optional");
}
