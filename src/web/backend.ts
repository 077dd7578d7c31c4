import type { IncomingHttpHeaders } from "node:http";
import type { Readable } from "node:stream";
import type { WebSocket } from "ws";
import type { Role } from "../base/protocol/access.js";
import type { CallRequest, JsonValue, NodeModel, ReadReply, ValuesMessage, WriteRequest } from "./protocol.js";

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
  /** `hangUp` aborts when the client has gone. */
  call(request: CallRequest, hangUp: AbortSignal): Promise<JsonValue[]>;
  /** What an open page is sent. It waits for nothing. */
  values(): ValuesMessage;
  health(): Health;
  metrics(): Promise<Metric[]>;
}

/** A server's own part of the page. The texts are HTML, and the paths are those of `/src/<room>/page/`. */
export interface Page {
  /** Follows the server's name in the tab. */
  title: string;
  /** A module that calls `startShell`. Without one, the page shows the server's nodes as forms. */
  script?: string;
  styles?: string[];
  /** Stands beside the state. */
  header?: string;
  main?: string;
}

/** An open page. At most one text and one binary message are on their way to it, however slow it is. */
export interface Viewer {
  readonly socket: WebSocket;
  readonly isTakingBinary: boolean;
  /** False if the one before is still on its way. */
  trySend(data: Buffer | string, onSent?: () => void): boolean;
  /** Has it fetch `/api/model` again. */
  announceModel(): void;
}

/** What one kind of server adds to the shell. It sees only requests whose origin and user have been checked. */
export interface Site {
  page?(): Page | Promise<Page>;
  /** Answers a GET, or gives undefined for a path that it does not have. */
  get?(url: URL, headers: IncomingHttpHeaders): Promise<Reply | undefined>;
  /** Further fields of `/api/model`. */
  model?(): object;
  /** Further fields of each message of values. */
  values?(): object;
  onViewer?(viewer: Viewer): void;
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
