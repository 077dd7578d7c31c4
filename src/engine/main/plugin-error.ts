import { messageOf, paramOf, UserError } from "../../base/errors.js";

/** What went wrong while a plugin started, with enough to find its place in a configuration. */
export class PluginError extends UserError {
  readonly param: string | undefined;

  /** `path` is a stage's, or undefined for the camera. */
  constructor(
    readonly path: string | undefined,
    cause: unknown,
  ) {
    super(messageOf(cause));
    this.param = paramOf(cause);
  }
}

/** The camera's adapter works and could not connect, which waiting may mend. */
export class CameraAbsentError extends PluginError {
  constructor(cause: unknown) {
    super(undefined, cause);
  }
}

export function blame(path: string | undefined): (cause: unknown) => never {
  return (cause) => {
    throw new PluginError(path, cause);
  };
}
