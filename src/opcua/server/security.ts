import { createPrivateKey, X509Certificate } from "node:crypto";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { isIP } from "node:net";
import { join } from "node:path";
import { codeOf, fileProblemOf, UserError } from "../../base/errors.js";
import { isLoopback } from "../../base/hosts.js";
import type { Gatekeeper } from "../../base/protocol/access.js";
import { crypto } from "../crypto.js";
import { MessageSecurityMode, type OPCUAServerOptions, SecurityPolicy, type ServerSession } from "../node-opcua.js";
import { managerAcceptingAnyClient, managerTrustingNobody } from "../patches/certificates.js";

const RENEWAL = "to make a new one, delete it and give each client the new file";

export function certificatePathOf(pkiFolder: string): string {
  return join(pkiFolder, "own", "certs", "certificate.pem");
}

function readPair(pkiFolder: string): X509Certificate {
  let path = certificatePathOf(pkiFolder);
  try {
    const certificate = new X509Certificate(readFileSync(path));
    path = join(pkiFolder, "own", "private", "private_key.pem");
    if (certificate.checkPrivateKey(createPrivateKey(readFileSync(path)))) return certificate;
    throw new Error("it is not the certificate's key");
  } catch (error) {
    const problem = codeOf(error)?.startsWith("ERR_") ? "it is damaged" : fileProblemOf(error);
    throw new UserError(
      `cannot use ${path}: ${problem}; restore it, or delete ${certificatePathOf(pkiFolder)} to make a new pair`,
    );
  }
}

/** What clients may dislike about the kept certificate. It is never replaced, because they pin it. */
export function checkOwnCertificate(pkiFolder: string, applicationUri: string, hosts: string[]): string[] {
  const path = certificatePathOf(pkiFolder);
  if (!existsSync(path)) return [];
  const certificate = readPair(pkiFolder);
  const [uri] =
    crypto.exploreCertificate(certificate.raw).tbsCertificate.extensions?.subjectAltName?.uniformResourceIdentifier ??
    [];
  const isNamed = (host: string): unknown => (isIP(host) ? certificate.checkIP(host) : certificate.checkHost(host));
  const unnamed = [...new Set(hosts)].filter((host) => !isLoopback(host) && !isNamed(host));
  const problems = [
    Date.parse(certificate.validTo) < Date.now() && `has expired, on ${certificate.validTo}`,
    Date.parse(certificate.validFrom) > Date.now() && `is not valid before ${certificate.validFrom}`,
    uri !== applicationUri && `was made for another host: it names ${uri}, and this is ${applicationUri}`,
    unnamed.length > 0 && `does not name the host ${unnamed.join(" or ")}`,
  ];
  return problems
    .filter(Boolean)
    .map((problem) => `the certificate ${path} ${problem}; some clients will refuse it; ${RENEWAL}`);
}

/** `onRefusal` hears why a client's certificate is refused. */
export function securedOptions(
  gatekeeper: Gatekeeper,
  pkiFolder: string,
  onRefusal: (reason: string) => void,
): OPCUAServerOptions {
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
    serverCertificateManager: managerAcceptingAnyClient(pkiFolder, onRefusal),
    userCertificateManager: managerTrustingNobody(onRefusal),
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
