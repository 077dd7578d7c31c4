import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { Gatekeeper } from "../../base/access.js";
import { fileProblemOf, UserError } from "../../base/errors.js";
import {
  type ISessionContext,
  MessageSecurityMode,
  type OPCUAServer,
  type OPCUAServerOptions,
  SecurityPolicy,
  type ServerSession,
  StatusCodes,
} from "../node-opcua.js";
import { managerAcceptingAnyClient, managerTrustingNobody } from "../patches/certificates.js";
import { interceptCalls, interceptWrites } from "../patches/services.js";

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
  return {
    securityModes: [MessageSecurityMode.SignAndEncrypt],
    securityPolicies: [SecurityPolicy.Basic256Sha256],
    allowAnonymous: false,
    serverCertificateManager: managerAcceptingAnyClient(pkiFolder),
    userCertificateManager: managerTrustingNobody(),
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

/** Refuses every write and call of an observer, also on the nodes that node-opcua itself provides. */
export function restrictToOperators(server: OPCUAServer, gatekeeper: Gatekeeper): void {
  const isOperator = (context: ISessionContext): boolean => gatekeeper.roleOf(context.getUserName()) === "operator";
  const statusCode = StatusCodes.BadUserAccessDenied;
  interceptWrites(server, async (context, values, next) =>
    isOperator(context) ? next(values) : values.map(() => statusCode),
  );
  interceptCalls(server, async (context, requests, next) =>
    isOperator(context) ? next(requests) : requests.map(() => ({ statusCode })),
  );
}
