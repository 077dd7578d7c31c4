// Keeps a faulty client from harming the others. node-opcua throws on some malformed messages where nobody catches
// it, which would end the process; with these guards it ends that client's connection.
import type { Server, Socket } from "node:net";
import { messageOf } from "../../base/errors.js";
import type { Logger } from "../../base/logger.js";
import type { OPCUAServer, ServerSecureChannelLayer, ServerSession } from "../node-opcua.js";

/** Call it after the server's `initialize`, which makes the endpoints. */
export function guardServer(server: OPCUAServer, log: Logger): void {
  const report = (error: unknown): void => log.info(`dropped a client that sent nonsense: ${messageOf(error)}`);
  guardSockets(server, report);
  guardRequests(server, report);
  guardSessions(server);
}

/** node-opcua decodes messages inside the sockets' event handlers, where a throw is an uncaught exception. */
function guardSockets({ endpoints }: OPCUAServer, report: (error: unknown) => void): void {
  const guard = (socket: Socket): void => {
    const { emit } = socket;
    socket.emit = (...event: unknown[]): boolean => {
      try {
        return Reflect.apply(emit, socket, event);
      } catch (error) {
        report(error);
        socket.destroy();
        return true;
      }
    };
  };
  for (const endpoint of endpoints) (Reflect.get(endpoint, "_server") as Server).prependListener("connection", guard);
}

/** node-opcua ignores the promises of its async request handlers, so a throw in one is an unhandled rejection. */
function guardRequests(server: OPCUAServer, report: (error: unknown) => void): void {
  for (const name of Object.getOwnPropertyNames(Object.getPrototypeOf(server))) {
    if (!/^_on_\w+Request$/.test(name)) continue;
    const handle = Reflect.get(server, name).bind(server);
    Reflect.set(server, name, (message: unknown, channel: ServerSecureChannelLayer): void => {
      const outcome: unknown = handle(message, channel);
      if (!(outcome instanceof Promise)) return;
      outcome.catch((error) => {
        report(error);
        channel.close();
      });
    });
  }
}

/** A session outlives its connection, for up to 50 minutes. When the server is full, such a session gives way. */
function guardSessions({ engine }: OPCUAServer): void {
  const findUnused = engine.getOldestInactiveSession.bind(engine);
  const sessions = (): ServerSession[] => Object.values(Reflect.get(engine, "_sessions"));
  engine.getOldestInactiveSession = () => findUnused() ?? sessions().find(({ channel }) => !channel?.isOpened) ?? null;
  // The subscriptions of a session that gave way are deleted, or they would go on sampling for nobody.
  const close = engine.closeSession.bind(engine);
  engine.closeSession = (token, deletesSubscriptions, reason, ...rest) =>
    close(token, deletesSubscriptions || reason === "Forcing", reason, ...rest);
}
