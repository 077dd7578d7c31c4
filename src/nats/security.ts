// The login and the TLS of a connection to NATS.
import { isIP } from "node:net";
import { checkServerIdentity, createSecureContext, type ConnectionOptions as TlsOptions } from "node:tls";
import { type ConnectionOptions, credsAuthenticator, nkeyAuthenticator } from "@nats-io/transport-node";
import { messageOf, UserError } from "../base/errors.js";
import { hostOfUrl, isLoopback } from "../base/hosts.js";
import { readTextFile } from "../base/input/text-file.js";
import type { ConnectionFiles } from "./params.js";

function loginOf(path: string): ConnectionOptions {
  if (!path) return {};
  const text = readTextFile(path).replaceAll("\r\n", "\n").trim();
  if (text.includes("NATS USER JWT")) return { authenticator: credsAuthenticator(Buffer.from(`${text}\n`)) };
  if (/^SU[A-Z2-7]{56}$/.test(text)) return { authenticator: nkeyAuthenticator(Buffer.from(text)) };
  if (!text || text.includes("\n")) throw new UserError(`${path} is no .creds file, nkey seed, token or user:password`);
  const [user, pass] = text.split(/:(.*)/);
  return pass === undefined ? { token: text } : { user, pass };
}

/** The client does not tell Node which address it has dialled, and Node then expects the name localhost. */
function identityCheckFor(servers: readonly string[]): TlsOptions["checkServerIdentity"] {
  const hosts = servers.map(hostOfUrl);
  return (host, certificate) => {
    const names = host === "localhost" ? [...hosts.filter(isIP), ...(hosts.some(isLoopback) ? [host] : [])] : [];
    const problems = (names.length > 0 ? names : [host]).map((name) => checkServerIdentity(name, certificate));
    return problems.every(Boolean) ? problems[0] : undefined;
  };
}

function tlsOf(servers: readonly string[], files: ConnectionFiles): ConnectionOptions {
  const { tls_ca_file, tls_cert_file, tls_key_file } = files;
  if (tls_key_file && !tls_cert_file) throw new UserError("tls_key_file needs a tls_cert_file");
  if (!servers.some((server) => server.startsWith("tls:")) && !tls_ca_file && !tls_cert_file) return {};
  const [ca, cert, key] = [tls_ca_file, tls_cert_file, tls_key_file || tls_cert_file].map((path) =>
    path ? readTextFile(path) : undefined,
  );
  if (ca?.includes("-----BEGIN CERTIFICATE") === false) throw new UserError(`${tls_ca_file} has no PEM certificate`);
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw new UserError(`tls_cert_file and tls_key_file are no PEM certificate with its key: ${messageOf(error)}`);
  }
  const tls = { ca, cert, key, checkServerIdentity: identityCheckFor(servers) };
  return { tls };
}

export function securityOf(servers: readonly string[], files: ConnectionFiles): ConnectionOptions {
  return { ...tlsOf(servers, files), ...loginOf(files.credentials_file) };
}
