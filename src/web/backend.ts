import type { Role } from "../base/access.js";
import type { CallRequest, JsonValue, Model, ServerMessage, WriteRequest } from "./protocol.js";

/** One Prometheus metric. Each sample is its labels and its value. */
export interface Metric {
  name: string;
  help: string;
  samples: [labels: Record<string, string>, value: number][];
}

/** The application, as the HTTP server sees it. A refusal throws. */
export interface Backend {
  model(role: Role): Model;
  values(): ServerMessage;
  write(request: WriteRequest): Promise<void>;
  call(request: CallRequest): Promise<JsonValue[]>;
  health(): { isHealthy: boolean; state: string };
  metrics(): Metric[];
  /** Says which live stages anybody is looking at. */
  watch(stages: ReadonlySet<string>): void;
}

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}
