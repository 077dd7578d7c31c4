import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { Gatekeeper } from "../base/access.js";
import { fileProblemOf, UserError } from "../base/errors.js";
import {
  type CallMethodRequest,
  InMemoryCertificateStore,
  type ISessionContext,
  MessageSecurityMode,
  OPCUACertificateManager,
  type OPCUAServer,
  type OPCUAServerOptions,
  SecurityPolicy,
  type ServerSession,
  StatusCodes,
  type WriteValue,
} from "./node-opcua.js";

export interface Security {
  gatekeeper: Gatekeeper;
  /** Keeps the server's certificate and key, which are made on first use. */
  pkiFolder: string;
}

export function certificatePathOf({ pkiFolder }: Security): string {
  return join(pkiFolder, "own", "certs", "certificate.pem");
}

export function securedOptions({ gatekeeper, pkiFolder }: Security): OPCUAServerOptions {
  try {
    mkdirSync(pkiFolder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new UserError(
      `cannot keep the certificate in ${pkiFolder}: ${fileProblemOf(error)}; choose a folder with --pki`,
    );
  }
  const serverCertificateManager = new OPCUACertificateManager({ rootFolder: pkiFolder });
  // A client is known by its password. Its certificate only carries a key, and keeping each would fill the disk.
  Object.assign(serverCertificateManager, { checkCertificate: async () => StatusCodes.Good });
  return {
    securityModes: [MessageSecurityMode.SignAndEncrypt],
    securityPolicies: [SecurityPolicy.Basic256Sha256],
    allowAnonymous: false,
    serverCertificateManager,
    // It trusts nothing, so nobody logs in by certificate.
    userCertificateManager: Object.assign(new InMemoryCertificateStore(), {
      checkCertificate: (_: unknown, done: (error: null, status: unknown) => void) =>
        done(null, StatusCodes.BadCertificateUntrusted),
    }) as unknown as OPCUACertificateManager,
    userManager: {
      isValidUserAsync(
        this: ServerSession,
        name: string,
        password: string,
        done: (error: null, isValid: boolean) => void,
      ): void {
        const isEncrypted = this.channel?.securityMode === MessageSecurityMode.SignAndEncrypt;
        void gatekeeper
          .logIn(name, password, this.channel?.remoteAddress ?? "")
          .then((outcome) => done(null, isEncrypted && outcome !== "wrong" && outcome !== "locked"));
      },
    },
  };
}

/** In front of all nodes, node-opcua's own too. */
export function restrictToOperators({ engine }: OPCUAServer, gatekeeper: Gatekeeper): void {
  const isOperator = (context: ISessionContext): boolean => gatekeeper.roleOf(context.getUserName()) === "operator";
  const [write, call] = [engine.write.bind(engine), engine.call.bind(engine)];
  const statusCode = StatusCodes.BadUserAccessDenied;
  engine.write = async (context, values: WriteValue[]) =>
    isOperator(context) ? write(context, values) : values.map(() => statusCode);
  engine.call = async (context, requests: CallMethodRequest[]) =>
    isOperator(context) ? call(context, requests) : requests.map(() => ({ statusCode }));
}
