// Certificates that nobody pins. node-opcua needs one even without security, and would otherwise keep it under HOME.
import { createPrivateKey, randomUUID, X509Certificate } from "node:crypto";
import { linkSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { codeOf, fileProblemOf } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import { crypto } from "./crypto.js";
import { InMemoryCertificateKeyPairProvider, makeApplicationUrn } from "./node-opcua.js";
import { privateKey } from "./private-key.js";

const VALIDITY_DAYS = 3650;

export interface Identity {
  applicationUri: string;
  certificateKeyPairProvider: InMemoryCertificateKeyPairProvider;
}

export function applicationUriOf(applicationName: string): string {
  return makeApplicationUrn(hostname(), applicationName);
}

/** A certificate followed by its key. */
async function createPem(applicationName: string): Promise<string> {
  const key = (await privateKey) as CryptoKey;
  const { cert } = await crypto.createSelfSignedCertificate({
    privateKey: key,
    applicationUri: applicationUriOf(applicationName),
    subject: `/CN=${applicationName}`,
    dns: [hostname(), "localhost"],
    validity: VALIDITY_DAYS,
    notBefore: new Date(),
    purpose: crypto.CertificatePurpose.ForApplication,
  });
  return `${cert}\n${(await crypto.privateKeyToPEM(key)).privPem}\n`;
}

function identityIn(pem: string, applicationName: string): Identity {
  const key = createPrivateKey(pem).export({ type: "pkcs8", format: "pem" }) as string;
  return {
    applicationUri: applicationUriOf(applicationName),
    certificateKeyPairProvider: new InMemoryCertificateKeyPairProvider(
      [new X509Certificate(pem).raw],
      crypto.makePrivateKeyFromPem(key),
    ),
  };
}

const identities = new Map<string, Promise<Identity>>();

/** An identity that lasts as long as this process. */
export function identityOf(applicationName: string): Promise<Identity> {
  const identity =
    identities.get(applicationName) ?? createPem(applicationName).then((pem) => identityIn(pem, applicationName));
  identities.set(applicationName, identity);
  return identity;
}

function readUsablePem(path: string): string | undefined {
  try {
    const pem = readFileSync(path, "latin1");
    const certificate = new X509Certificate(pem);
    return certificate.checkPrivateKey(createPrivateKey(pem)) && Date.parse(certificate.validTo) > Date.now()
      ? pem
      : undefined;
  } catch {
    return undefined;
  }
}

/** Of several servers that start at once, the first one's file stays. A damaged or expired file is replaced. */
function store(path: string, pem: string): string {
  const draft = `${path}.${randomUUID()}`;
  try {
    writeFileSync(draft, pem, { mode: 0o600 });
    try {
      linkSync(draft, path);
    } catch (error) {
      const first = codeOf(error) === "EEXIST" && readUsablePem(path);
      if (first) return first;
      renameSync(draft, path);
    }
    return pem;
  } finally {
    rmSync(draft, { force: true });
  }
}

/** An identity that is the same after a restart, as some clients need it in order to reconnect. */
export async function keptIdentityOf(applicationName: string, folder: string, log: Logger): Promise<Identity> {
  // The certificate names the host, and several hosts may share a home folder.
  const path = join(folder, `${hostname().replace(/[^\w.-]/g, "_")}.pem`);
  const kept = readUsablePem(path);
  if (kept) return identityIn(kept, applicationName);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    return identityIn(store(path, await createPem(applicationName)), applicationName);
  } catch (error) {
    log.warn(`cannot keep the certificate in ${folder}: ${fileProblemOf(error)}; choose a folder with --pki`);
    return identityOf(applicationName);
  }
}
