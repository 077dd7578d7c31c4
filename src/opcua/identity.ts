import { createRequire } from "node:module";
import { hostname } from "node:os";
import { InMemoryCertificateKeyPairProvider, makeApplicationUrn } from "./node-opcua.js";
import { privateKey } from "./private-key.js";

const VALIDITY_DAYS = 3650;
// `require` gives the copy of node-opcua-crypto that node-opcua has loaded. An import would load a second one.
const crypto: typeof import("node-opcua-crypto/web") = createRequire(import.meta.url)("node-opcua-crypto/web");

export interface Identity {
  applicationUri: string;
  certificateKeyPairProvider: InMemoryCertificateKeyPairProvider;
}

export function applicationUriOf(applicationName: string): string {
  return makeApplicationUrn(hostname(), applicationName);
}

const identities = new Map<string, Promise<Identity>>();

/** A certificate in memory. node-opcua needs one even without security, and would otherwise keep it under HOME. */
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
