import {
  AuthorizationError,
  type ConnectionOptions,
  connect,
  credsAuthenticator,
  type NatsConnection,
  nkeyAuthenticator,
  PermissionViolationError,
} from "@nats-io/transport-node";
import { within } from "../base/clock.js";
import { codeOf, messageOf, UserError } from "../base/errors.js";
import { readTextFile } from "../base/input/text-file.js";
import type { Logger } from "../base/logger.js";
import { required } from "../base/types.js";
import { serversOf } from "./params.js";

const CLOSE_TIMEOUT_MS = 1000;
const CONNECTION_OPTIONS: ConnectionOptions = {
  name: "envision-fgf",
  timeout: 2000,
  maxReconnectAttempts: -1,
  reconnectTimeWait: 250,
  ignoreAuthErrorAbort: true,
  pingInterval: 5000,
  maxPingOut: 2,
  // Without this, each request would capture a stack.
  noAsyncTraces: true,
};

/** A server that cannot be reached now, as opposed to one that refuses. */
export class ServerDownError extends UserError {}

function loginOf(path: string): ConnectionOptions {
  if (!path) return {};
  const text = readTextFile(path).replaceAll("\r\n", "\n").trim();
  if (text.includes("NATS USER JWT")) return { authenticator: credsAuthenticator(Buffer.from(`${text}\n`)) };
  if (/^SU[A-Z2-7]{56}$/.test(text)) return { authenticator: nkeyAuthenticator(Buffer.from(text)) };
  if (!text || text.includes("\n")) throw new UserError(`${path} is no .creds file, nkey seed, token or user:password`);
  const [user, pass] = text.split(/:(.*)/);
  return pass === undefined ? { token: text } : { user, pass };
}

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
    credentialsFile: string,
    private readonly log: Logger,
  ) {
    const servers = serversOf(url);
    const tls = servers.some((server) => server.startsWith("tls:")) ? { tls: {} } : {};
    this.url = servers.join(",");
    this.#options = { ...CONNECTION_OPTIONS, servers, ...tls, ...loginOf(credentialsFile) };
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
      this.#adopt(await connect(this.#options));
    } catch (error) {
      if (error instanceof AuthorizationError)
        throw new UserError(`the NATS server ${this.url} refuses the login; check credentials_file`);
      const reason = `cannot connect to the NATS server ${this.url}: ${messageOf(error)}`;
      const isTlsFault = /cert|tls|ssl/i.test(`${codeOf(error)} ${messageOf(error)}`);
      throw isTlsFault ? new UserError(reason) : new ServerDownError(reason);
    }
  }

  /** Connects when the server comes. */
  openLater(): void {
    connect({ ...this.#options, waitOnFirstConnect: true }).then(
      (connection) => {
        if (this.#isClosed) return connection.close();
        this.#adopt(connection);
        this.log.notice(`the NATS server ${this.url} has come`);
      },
      (error) => (this.#problem = `cannot be connected: ${messageOf(error)}`),
    );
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
