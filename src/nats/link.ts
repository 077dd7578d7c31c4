import { setTimeout as sleep } from "node:timers/promises";
import {
  AuthorizationError,
  type ConnectionOptions,
  connect,
  type NatsConnection,
  PermissionViolationError,
  TimeoutError,
} from "@nats-io/transport-node";
import { within } from "../base/clock.js";
import { codeOf, messageOf, UserError } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import { required } from "../base/types.js";
import { type ConnectionFiles, serversOf } from "./params.js";
import { securityOf } from "./security.js";

const CLOSE_TIMEOUT_MS = 1000;
const RECONNECT_MS = 250;
const CONNECTION_OPTIONS: ConnectionOptions = {
  name: "envision-fgf",
  timeout: 2000,
  maxReconnectAttempts: -1,
  reconnectTimeWait: RECONNECT_MS,
  ignoreAuthErrorAbort: true,
  pingInterval: 5000,
  maxPingOut: 2,
  // Without this, each request would capture a stack.
  noAsyncTraces: true,
};

/** A server that cannot be reached now, as opposed to one that refuses. */
export class ServerDownError extends UserError {}

/** A connection to NATS, and what is wrong with it. The client itself reconnects. */
export class NatsLink {
  readonly url: string;
  /** How often the server has denied a subject, and its last words on that. */
  readonly denials = { count: 0, reason: "" };
  /** Counts the connections made. A server that has restarted may have lost its streams. */
  generation = 0;
  readonly #options: ConnectionOptions;
  #connection: NatsConnection | undefined;
  #problem: string | undefined = "is not connected";
  #isClosed = false;

  constructor(
    url: string,
    files: ConnectionFiles,
    private readonly log: Logger,
  ) {
    const servers = serversOf(url);
    this.url = servers.join(",");
    this.#options = { ...CONNECTION_OPTIONS, servers, ...securityOf(servers, files) };
  }

  /** Why nothing can be sent now. The client would drop it in silence. */
  get problem(): string | undefined {
    return this.#problem && `the NATS server ${this.url} ${this.#problem}`;
  }

  /** Throws while there is a `problem`. */
  get connection(): NatsConnection {
    if (this.problem) throw new ServerDownError(this.problem);
    return required(this.#connection, "the connection");
  }

  /** Connects, unless it has before. */
  async open(): Promise<void> {
    if (this.#connection) return;
    try {
      const connection = await this.#connect();
      if (this.#isClosed) await connection.close();
      else this.#adopt(connection);
    } catch (error) {
      if (error instanceof AuthorizationError)
        throw new UserError(`the NATS server ${this.url} refuses the login; check credentials_file`);
      const reason = `cannot connect to the NATS server ${this.url}: ${messageOf(error)}`;
      const isTlsFault = /cert|tls|ssl/i.test(`${codeOf(error)} ${messageOf(error)}`);
      throw isTlsFault ? new UserError(reason) : new ServerDownError(reason);
    }
  }

  /** Connects when the server comes. */
  async openLater(): Promise<void> {
    while (!this.#isClosed && !this.#connection) {
      await sleep(RECONNECT_MS, undefined, { ref: false });
      await this.open().catch((error) => {
        if (!(error instanceof ServerDownError)) this.#problem = `cannot be connected: ${messageOf(error)}`;
      });
    }
    if (!this.#isClosed) this.log.notice(`the NATS server ${this.url} has come`);
  }

  /** Waits until the server has taken all that was sent. If it is too slow, that is a `problem` until it has. */
  async confirm(timeoutMs: number): Promise<void> {
    const flushed = this.connection.flush().then(
      () => true,
      () => false,
    );
    const isTaken = await within(timeoutMs, flushed);
    if (isTaken) return;
    if (isTaken === undefined && !this.#problem) {
      this.#problem = "does not answer";
      void flushed.then((hasAnswered) => {
        if (hasAnswered) this.#problem = undefined;
      });
    }
    throw new ServerDownError(this.problem ?? `the connection to the NATS server ${this.url} broke`);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    if (!this.#problem) await this.confirm(CLOSE_TIMEOUT_MS).catch(() => {});
    this.#problem = "is not connected";
    if (this.#connection) await within(CLOSE_TIMEOUT_MS, this.#connection.close());
  }

  /** A server with `handshake_first` says nothing until the client has begun TLS. */
  #connect(): Promise<NatsConnection> {
    const { tls } = this.#options;
    return connect(this.#options).catch((error) => {
      if (!tls || !(error instanceof TimeoutError)) throw error;
      return connect({ ...this.#options, tls: { ...tls, handshakeFirst: true } });
    });
  }

  #adopt(connection: NatsConnection): void {
    this.#connection = connection;
    this.#problem = undefined;
    this.generation++;
    void this.#watch(connection);
  }

  async #watch(connection: NatsConnection): Promise<void> {
    let lastError = "";
    for await (const status of connection.status()) {
      if (status.type === "disconnect") {
        this.#problem = "is not connected";
        this.log.notice(`the connection to the NATS server ${this.url} is lost`);
      } else if (status.type === "reconnect") {
        this.#problem = undefined;
        this.generation++;
        this.log.notice(`the NATS server ${this.url} is back`);
      } else if (status.type === "error") {
        const reason = `the NATS server ${this.url} says: ${status.error.message}`;
        if (status.error instanceof PermissionViolationError)
          Object.assign(this.denials, { count: this.denials.count + 1, reason });
        if (reason !== lastError) this.log.error(reason);
        lastError = reason;
      }
    }
    this.#problem = "has closed the connection for good; call Reset";
  }
}
