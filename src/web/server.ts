import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type Server, type ServerResponse, STATUS_CODES } from "node:http";
import { createServer as createSecureServer } from "node:https";
import type { AddressInfo } from "node:net";
import { hostname } from "node:os";
import { type Duplex, Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { WebSocketServer } from "ws";
import { bindProblemOf, fileProblemOf, messageOf, UserError } from "../base/errors.js";
import { hostInUrl, isWildcard } from "../base/hosts.js";
import type { Logger } from "../base/logger.js";
import type { Gatekeeper } from "../base/protocol/access.js";
import { MAX_PRIORITY } from "../base/protocol/alarm-status.js";
import { type Backend, HttpError, type Reply, type Site, STALL_LIMIT_MS } from "./backend.js";
import { checkOrigin, roleOf } from "./guard.js";
import { json, route } from "./routes.js";
import { Viewers } from "./viewers.js";

const MAX_CONNECTIONS = 200;
const MAX_SOCKET_MESSAGE_BYTES = 1024;
const REQUEST_TIMEOUT_MS = 10_000;
const CHALLENGE = 'Basic realm="envision-fgf", charset="UTF-8"';

const HEADERS = {
  "content-security-policy": "default-src 'self'; img-src 'self' data: blob:; frame-ancestors 'none'; base-uri 'none'",
  "x-content-type-options": "nosniff",
  "cross-origin-resource-policy": "same-origin",
  "cache-control": "no-store",
};

export interface WebServerOptions {
  host: string;
  /** 0 takes a free one. */
  port: number;
  /** Another name under which browsers reach it. */
  advertisedHost?: string;
  /** PEM files. */
  tls?: { certificate: string; key: string };
  gatekeeper?: Gatekeeper;
  backend: Backend;
  site: Site;
  log: Logger;
}

function createHttpServer(tls: WebServerOptions["tls"]): Server {
  const limits = {
    requestTimeout: REQUEST_TIMEOUT_MS,
    headersTimeout: REQUEST_TIMEOUT_MS,
    connectionsCheckingInterval: REQUEST_TIMEOUT_MS,
  };
  if (!tls) return createServer(limits);
  try {
    return createSecureServer({
      ...limits,
      handshakeTimeout: REQUEST_TIMEOUT_MS,
      cert: readFileSync(tls.certificate),
      key: readFileSync(tls.key),
    });
  } catch (error) {
    throw new UserError(`cannot use ${tls.certificate} and ${tls.key} for TLS: ${fileProblemOf(error)}`);
  }
}

/** Serves a server's nodes, metrics, health and page over HTTP. */
export class WebServer {
  url = "";
  readonly viewers: Viewers;
  readonly #server: Server;
  readonly #sockets = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    autoPong: false,
    maxPayload: MAX_SOCKET_MESSAGE_BYTES,
  });
  readonly #names: string[];

  constructor(private readonly options: WebServerOptions) {
    this.viewers = new Viewers(options.backend, options.site);
    this.#names = ["localhost", hostname(), options.host, options.advertisedHost ?? "localhost"];
    this.#server = createHttpServer(options.tls)
      .on("request", (request, response) => void this.#respond(request, response))
      .on("upgrade", (request, socket, head) => void this.#upgrade(request, socket, head));
    this.#server.maxConnections = MAX_CONNECTIONS;
  }

  async listen(): Promise<void> {
    const { host, port, tls, advertisedHost } = this.options;
    try {
      await once(this.#server.listen(port, host), "listening");
    } catch (error) {
      throw new UserError(`cannot serve HTTP on ${host}:${port}: ${bindProblemOf(error)}`);
    }
    const name = isWildcard(host) ? (advertisedHost ?? hostname()) : host;
    this.url = `${tls ? "https" : "http"}://${hostInUrl(name)}:${(this.#server.address() as AddressInfo).port}/`;
  }

  close(): void {
    this.viewers.closeAll();
    this.#server.close().closeAllConnections();
  }

  async #answer(request: IncomingMessage, hangUp: AbortSignal): Promise<Reply> {
    const { backend, site, gatekeeper, log } = this.options;
    try {
      checkOrigin(request, this.#names);
      if (!URL.canParse(request.url ?? "", "http://host")) throw new HttpError(400, "that is no URL");
      const url = new URL(request.url ?? "", "http://host");
      // The health check needs no login, because supervisors have no password. It tells no user's names.
      if (url.pathname !== "/healthz")
        return await route(
          { request, url, role: await roleOf(request, gatekeeper), hangUp },
          backend,
          site,
          this.viewers,
        );
      const { isHealthy, state, alarms, highestPriority } = backend.health();
      const priority = Number(url.searchParams.get("priority") ?? Number.POSITIVE_INFINITY);
      if (
        url.searchParams.has("priority") &&
        !(Number.isInteger(priority) && priority >= 1 && priority <= MAX_PRIORITY)
      )
        throw new HttpError(400, `a priority is from 1 to ${MAX_PRIORITY}`);
      return json({ state, alarms }, isHealthy && highestPriority < priority ? 200 : 503);
    } catch (error) {
      if (error instanceof HttpError) return json({ error: error.message }, error.status);
      log.error(`a request failed: ${messageOf(error)}`);
      return json({ error: "the server failed; see its log" }, 500);
    }
  }

  async #respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const presence = new AbortController();
    response.once("close", () => response.writableEnded || presence.abort());
    const { status = 200, type, body, headers } = await this.#answer(request, presence.signal);
    if (status === 401) response.setHeader("www-authenticate", CHALLENGE);
    // Closing the connection saves reading the rest of a body that was refused.
    if (request.method === "POST" && !request.complete) response.setHeader("connection", "close");
    response.setTimeout(STALL_LIMIT_MS, () => response.destroy());
    response.writeHead(status, { ...HEADERS, ...headers, "content-type": type });
    if (!(body instanceof Readable)) response.end(body);
    else if (request.method !== "HEAD") await pipeline(body, response).catch(() => {});
    else {
      body.destroy();
      response.end();
    }
  }

  async #upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    socket.on("error", () => socket.destroy());
    try {
      checkOrigin(request, this.#names);
      await roleOf(request, this.options.gatekeeper);
      if (request.url !== "/api/live") throw new HttpError(404, "there is no such socket");
      this.viewers.checkRoom();
      this.#sockets.handleUpgrade(request, socket, head, (opened) => this.viewers.add(opened));
    } catch (error) {
      const status = error instanceof HttpError ? error.status : 500;
      const challenge = status === 401 ? `www-authenticate: ${CHALLENGE}\r\n` : "";
      socket.end(
        `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${challenge}connection: close\r\ncontent-length: 0\r\n\r\n`,
        () => socket.destroy(),
      );
    }
  }
}
