import type { RefusalKind } from "../../base/errors.js";
import { messageOf, ParamError, paramOf, refusalKindOf, refusalOf, UserError } from "../../base/errors.js";
import { describeFailure } from "../../plugin/failures.js";

/** An error as it crosses from one thread to another. */
export interface SentFailure {
  message: string;
  param: string | undefined;
  kind: RefusalKind | undefined;
}

export function toSentFailure(error: unknown): SentFailure {
  return { message: describeFailure(error), param: paramOf(error), kind: refusalKindOf(error) };
}

export function fromSentFailure({ message, param, kind }: SentFailure): UserError {
  return param ? new ParamError(param, message) : refusalOf(kind, message);
}

/** What went wrong while a plugin started, with enough to find its place in a configuration. */
export class PluginError extends UserError {
  readonly param: string | undefined;

  /** `path` is a stage's, or undefined for the camera. */
  constructor(
    readonly path: string | undefined,
    cause: unknown,
  ) {
    super(messageOf(cause), { cause });
    this.param = paramOf(cause);
  }
}

/** The camera's adapter works and could not connect, which waiting may mend. */
export class CameraAbsentError extends PluginError {
  constructor(cause: unknown) {
    super(undefined, cause);
  }
}

/** A stage would fail on every frame that is to come. */
export class UnfitStageError extends PluginError {}

export function blame(path: string | undefined): (cause: unknown) => never {
  return (cause) => {
    throw new PluginError(path, cause);
  };
}
