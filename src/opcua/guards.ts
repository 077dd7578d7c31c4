// Keeps a faulty client from harming the others. node-opcua throws on some malformed messages where nobody catches
// it, which would end the process; with these guards it ends that client's connection.
import type { Server, Socket } from "node:net";
import { messageOf } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import type { OPCUAServer, ServerSecureChannelLayer, ServerSession } from "./node-opcua.js";

/** After the server's `initialize`. */
export function guardServer(server: OPCUAServer, log: Logger): void {
  const report = (error: unknown): void => log.info(`dropped a client that sent nonsense: ${messageOf(error)}`);
  guardSockets(server, report);
  guardRequests(server, report);
  guardSessions(server);
}

/** It decodes inside the sockets' events. */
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

/** It ignores the promises of those of its request handlers that are async. */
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

/** A session outlives its connection, for up to 50 minutes. When all places are taken, the oldest such gives way. */
function guardSessions({ engine }: OPCUAServer): void {
  const findUnused = engine.getOldestInactiveSession.bind(engine);
  const sessions = (): ServerSession[] => Object.values(Reflect.get(engine, "_sessions"));
  engine.getOldestInactiveSession = () => findUnused() ?? sessions().find(({ channel }) => !channel?.isOpened) ?? null;
  // Its subscriptions would go on sampling for nobody.
  const close = engine.closeSession.bind(engine);
  engine.closeSession = (token, deletesSubscriptions, reason, ...rest) =>
    close(token, deletesSubscriptions || reason === "Forcing", reason, ...rest);
}
