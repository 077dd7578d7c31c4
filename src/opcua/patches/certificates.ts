// node-opcua's certificate managers keep every certificate that they see on disk. These keep none. They also say why a
// certificate is refused, which node-opcua tells neither the client nor the log.
import { crypto } from "../crypto.js";
import {
  type CreateSessionRequest,
  type InMemoryCertificateKeyPairProvider,
  InMemoryCertificateStore,
  MessageSecurityMode,
  OPCUACertificateManager,
  type OPCUAServer,
  type ServerSecureChannelLayer,
  StatusCodes,
} from "../node-opcua.js";

type Report = (reason: string) => void;

function contentOf(certificate: Buffer): ReturnType<typeof crypto.exploreCertificate>["tbsCertificate"] | undefined {
  try {
    return crypto.exploreCertificate(certificate).tbsCertificate;
  } catch {
    return undefined;
  }
}

/** Why node-opcua will not open a channel for this certificate, if it will not. */
function flawOf(certificate: Buffer): string | undefined {
  const content = contentOf(certificate);
  if (!content) return "it cannot be read";
  const lacking = (["digitalSignature", "dataEncipherment"] as const).filter(
    (use) => !content.extensions?.keyUsage?.[use],
  );
  if (lacking.length > 0) return `the keyUsage of "${content.subject.commonName}" lacks ${lacking.join(" and ")}`;
}

/** For a server without security, which never looks at a client's certificate. */
export function managerInMemory(): OPCUACertificateManager {
  return new InMemoryCertificateStore() as unknown as OPCUACertificateManager;
}

/** A client is known by its password. Its certificate only carries a key, and keeping each would fill the disk. */
export function managerAcceptingAnyClient(rootFolder: string, report: Report): OPCUACertificateManager {
  return Object.assign(new OPCUACertificateManager({ rootFolder }), {
    async checkCertificate(chain: Buffer | Buffer[]) {
      const flaw = flawOf([chain].flat()[0]);
      if (flaw) report(flaw);
      return StatusCodes.Good;
    },
  });
}

/** With this manager for users' certificates, nobody can log in by certificate. */
export function managerTrustingNobody(report: Report): OPCUACertificateManager {
  return Object.assign(managerInMemory(), {
    checkCertificate(_: unknown, done: (error: null, status: unknown) => void): void {
      report("users log in with a password, never with a certificate");
      done(null, StatusCodes.BadCertificateUntrusted);
    },
  });
}

/** Reports the refusals that node-opcua makes without asking a manager. Call it after the server's `initialize`. */
export function reportOwnRefusals(server: OPCUAServer, report: Report): void {
  const createSession = Reflect.get(server, "_on_CreateSessionRequest").bind(server);
  Reflect.set(
    server,
    "_on_CreateSessionRequest",
    (message: { request: CreateSessionRequest }, channel: ServerSecureChannelLayer) => {
      const { clientCertificate, clientDescription } = message.request;
      const isSecured = channel.securityMode !== MessageSecurityMode.None;
      const content = isSecured && clientCertificate ? contentOf(clientCertificate) : undefined;
      const [uri = "no URI"] = content?.extensions?.subjectAltName?.uniformResourceIdentifier ?? [];
      if (content && uri !== clientDescription.applicationUri)
        report(
          `it names ${uri}, but the client at ${channel.remoteAddress} has the application URI ${clientDescription.applicationUri}`,
        );
      return createSession(message, channel);
    },
  );
  for (const endpoint of server.endpoints) {
    endpoint.on("openSecureChannelFailure", ({ reason, remoteAddress }) => {
      if (/thumbprint/i.test(reason)) report(`the client at ${remoteAddress} has pinned another server's certificate`);
      else if (/signature|key/i.test(reason)) report(`the channel from ${remoteAddress} failed: ${reason}`);
    });
  }
}

/** An endpoint looks for its certificate on disk, even where its server has been given one in memory. */
export function useCertificateInMemory(server: OPCUAServer, provider: InMemoryCertificateKeyPairProvider): void {
  for (const endpoint of server.endpoints) endpoint.setCertificateProvider(provider);
}
