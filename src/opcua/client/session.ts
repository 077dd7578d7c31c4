import { within } from "../../base/clock.js";
import { messageOf, UserError } from "../../base/errors.js";
import { identityOf } from "../identity.js";
import { muteUnroutedLibraryLogs } from "../library-logs.js";
import { type ClientSession, OPCUAClient } from "../node-opcua.js";
import type { ConnectOptions } from "./camera.js";
import { explainFailure, loginOf } from "./login.js";

const CONNECT_TIMEOUT_MS = 10_000;
const CLOSE_TIMEOUT_MS = 1000;
/** Reset may take as long as a camera takes to connect. */
const REQUEST_TIMEOUT_MS = 90_000;

/** A session with any OPC UA server. It never reconnects. */
export interface Connection {
  session: ClientSession;
  /** Settles when the connection ends, for whatever reason. */
  closed: Promise<void>;
  close(): Promise<void>;
}

const briefly = (closing: Promise<unknown>): Promise<unknown> =>
  within(
    CLOSE_TIMEOUT_MS,
    closing.catch(() => {}),
  );

/** Connects, and gives the connection to `adopt`. If that throws, the connection is closed again. */
export async function openSession<Client>(
  url: string,
  options: ConnectOptions,
  adopt: (connection: Connection) => Promise<Client>,
): Promise<Client> {
  const login = loginOf(options);
  muteUnroutedLibraryLogs();
  const client = OPCUAClient.create({
    applicationName: "fgfClient",
    ...(await identityOf("fgfClient")),
    ...login.client,
    endpointMustExist: false,
    connectionStrategy: { maxRetry: 0 },
    keepSessionAlive: true,
    defaultTransactionTimeout: REQUEST_TIMEOUT_MS,
  });
  try {
    const session = await within(
      CONNECT_TIMEOUT_MS,
      client.connect(url).then(() => client.createSession(login.identity)),
    );
    if (!session) throw new Error(`no answer within ${CONNECT_TIMEOUT_MS / 1000} s`);
    return await adopt({
      session,
      closed: new Promise((resolve) => client.once("close", () => resolve()).once("connection_lost", resolve)),
      async close() {
        await briefly(session.close());
        await briefly(client.disconnect());
      },
    });
  } catch (error) {
    await briefly(client.disconnect());
    throw new UserError(`cannot connect to ${url}: ${explainFailure(messageOf(error), options)}`);
  }
}
