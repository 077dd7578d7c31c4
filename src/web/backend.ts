import type { IncomingHttpHeaders } from "node:http";
import type { Readable } from "node:stream";
import type { WebSocket } from "ws";
import type { Role } from "../base/protocol/access.js";
import type { CallRequest, JsonValue, NodeModel, ReadReply, WriteRequest } from "./protocol.js";

/** A client that has taken nothing for this long is dropped. A page then reconnects. */
export const STALL_LIMIT_MS = 30_000;

/** One Prometheus metric. Each sample is its labels and its value. */
export interface Metric {
  name: string;
  help: string;
  samples: [labels: Record<string, string>, value: number][];
}

export interface Health {
  isHealthy: boolean;
  state: string;
  /** The names of the built-in alarms that are active. */
  alarms: string[];
  /** The priority of the most urgent active alarm of any kind, or 0. */
  highestPriority: number;
}

export interface Reply {
  status?: number;
  type: string;
  body: string | Buffer | Readable;
  headers?: Record<string, string>;
}

/** What stands behind the routes that every server has. A refusal throws. */
export interface Backend {
  model(role: Role): NodeModel;
  /** A path may be that of a group. */
  read(paths: string[]): Promise<ReadReply>;
  write(request: WriteRequest): Promise<void>;
  isOpenToObservers(methodPath: string): boolean;
  call(request: CallRequest): Promise<JsonValue[]>;
  health(): Health;
  metrics(): Promise<Metric[]>;
}

/** The pages and routes that one kind of server adds. It sees only requests whose origin and user have been checked. */
export interface Site {
  /** Answers a GET, or gives undefined for a path that it does not have. */
  get(url: URL, headers: IncomingHttpHeaders): Promise<Reply | undefined>;
  /** Returns what takes over a WebSocket for this path, or undefined if it has none. It throws to refuse one. */
  socketHandlerOf?(path: string): ((socket: WebSocket) => void) | undefined;
  /** Further fields of `/api/model`. */
  model?(): object;
  metrics?(): Metric[];
  close?(): void;
}

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** The header that makes a browser save a reply under this name. */
export function attachment(name: string): Record<string, string> {
  const plain = name.replace(/[^\w.:+@ -]/g, "_");
  const exact = plain === name ? "" : `; filename*=UTF-8''${encodeURIComponent(name).replace(/['()*]/g, "_")}`;
  return { "content-disposition": `attachment; filename="${plain}"${exact}` };
}
