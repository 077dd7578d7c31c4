import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { codeOf, fileProblemOf, UserError } from "../../base/errors.js";
import { readPassword } from "../../base/protocol/access.js";
import {
  MessageSecurityMode,
  type OPCUAClientOptions,
  SecurityPolicy,
  type UserIdentityInfo,
  UserTokenType,
} from "../node-opcua.js";
import type { ConnectOptions } from "./camera.js";

function readCertificate(path: string): Buffer {
  try {
    return new X509Certificate(readFileSync(path)).raw;
  } catch (error) {
    throw new UserError(
      `cannot read ${path}: ${codeOf(error)?.startsWith("ERR_") ? "it is no certificate" : fileProblemOf(error)}`,
    );
  }
}

/** The channel is encrypted to the given certificate's key, so no other server can answer, or see the password. */
export function loginOf({ user, password, passwordFile, serverCertificate }: ConnectOptions): {
  client: OPCUAClientOptions;
  identity?: UserIdentityInfo;
} {
  if (!serverCertificate) {
    if (!user) return { client: {} };
    throw new UserError(
      "logging in needs the server's certificate, which is own/certs/certificate.pem in its --pki folder",
    );
  }
  const client = {
    securityMode: MessageSecurityMode.SignAndEncrypt,
    securityPolicy: SecurityPolicy.Basic256Sha256,
    serverCertificate: readCertificate(serverCertificate),
  };
  return {
    client,
    identity: user
      ? { type: UserTokenType.UserName, userName: user, password: password ?? readPassword(passwordFile) }
      : undefined,
  };
}

/** Turns node-opcua's many messages for a failed connection into a cause that the user can act on. */
export function explainFailure(message: string, { user, serverCertificate }: ConnectOptions): string {
  if (message.includes("ECONNREFUSED")) return "nothing listens there; is the server running?";
  if (/BadUserAccessDenied|BadIdentityToken/.test(message) && user)
    return "the user or the password is wrong, or there were too many attempts";
  if (!user && /end ?point|anonymous|BadIdentityToken|BadSecurity/i.test(message))
    return "it wants a user, a password and its certificate";
  const isRejected = serverCertificate && /rejected by server|BadCertificate|BadSecurity/.test(message);
  return isRejected
    ? `it does not have the certificate in ${serverCertificate}, or takes no encrypted connections`
    : message;
}
