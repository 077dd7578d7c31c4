import { messageOf } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import { ValueError } from "../opcua/namespace/values.js";

/** Keeps the reason for which a client was last refused. */
export class Answers {
  rpcErrorText = "";

  constructor(
    private readonly log: Logger,
    private readonly onChange: () => void,
  ) {}

  /** Runs a client's request, and keeps the reason of a refusal in `rpcErrorText`. */
  async explainCall<Result>(name: string, request: () => Result | Promise<Result>, isQuery = false): Promise<Result> {
    try {
      const result = await request();
      // Or a client that polls would wipe the reason before the refused one has read it.
      if (!isQuery) this.rpcErrorText = "";
      return result;
    } catch (error) {
      this.rpcErrorText = `${name}: ${messageOf(error)}`;
      this.log.warn(`refused ${this.rpcErrorText}`);
      throw error;
    } finally {
      this.onChange();
    }
  }

  /** The same for a write, whose status code alone cannot say why it was refused. */
  async explainWrite(path: string, write: () => Promise<void>): Promise<void> {
    try {
      await write();
    } catch (error) {
      this.rpcErrorText = `${path}: ${messageOf(error)}`;
      this.onChange();
      throw new ValueError("range", messageOf(error));
    }
  }
}
