import { createRequire } from "node:module";
import { hostname } from "node:os";
import { format, stripVTControlCharacters } from "node:util";
import {
  InMemoryCertificateKeyPairProvider,
  makeApplicationUrn,
  setDebugLogger,
  setErrorLogger,
  setWarningLogger,
} from "./node-opcua.js";
import { privateKey } from "./private-key.js";

const VALIDITY_DAYS = 3650;
// The copy that node-opcua has loaded already; an import would load a second one.
const crypto: typeof import("node-opcua-crypto/web") = createRequire(import.meta.url)("node-opcua-crypto/web");

/** node-opcua prints to standard output unless it is told otherwise. */
export function routeLibraryLogs(write: (line: string) => void): void {
  const print = (_context: unknown, ...args: unknown[]): void => write(stripVTControlCharacters(format(...args)));
  setErrorLogger(print);
  setWarningLogger(print);
  setDebugLogger(print);
}

export interface Identity {
  applicationUri: string;
  certificateKeyPairProvider: InMemoryCertificateKeyPairProvider;
}

export function applicationUriOf(applicationName: string): string {
  return makeApplicationUrn(hostname(), applicationName);
}

const identities = new Map<string, Promise<Identity>>();

/** A certificate that lives in memory, where node-opcua would keep one under HOME. It needs one even unsecured. */
export function identityOf(applicationName: string): Promise<Identity> {
  const identity = identities.get(applicationName) ?? createIdentity(applicationName);
  identities.set(applicationName, identity);
  return identity;
}

async function createIdentity(applicationName: string): Promise<Identity> {
  const applicationUri = applicationUriOf(applicationName);
  const key = (await privateKey) as CryptoKey;
  const { cert } = await crypto.createSelfSignedCertificate({
    privateKey: key,
    applicationUri,
    subject: `/CN=${applicationName}`,
    dns: [hostname(), "localhost"],
    validity: VALIDITY_DAYS,
    notBefore: new Date(),
    purpose: crypto.CertificatePurpose.ForApplication,
  });
  const certificateKeyPairProvider = new InMemoryCertificateKeyPairProvider(
    [crypto.convertPEMtoDER(cert)],
    crypto.makePrivateKeyFromPem((await crypto.privateKeyToPEM(key)).privPem),
  );
  return { applicationUri, certificateKeyPairProvider };
}
