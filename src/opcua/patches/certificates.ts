// node-opcua's certificate managers keep every certificate that they see on disk. These keep none.
import {
  type InMemoryCertificateKeyPairProvider,
  InMemoryCertificateStore,
  OPCUACertificateManager,
  type OPCUAServer,
  StatusCodes,
} from "../node-opcua.js";

/** For a server without security, which never looks at a client's certificate. */
export function managerInMemory(): OPCUACertificateManager {
  return new InMemoryCertificateStore() as unknown as OPCUACertificateManager;
}

/** A client is known by its password. Its certificate only carries a key, and keeping each would fill the disk. */
export function managerAcceptingAnyClient(rootFolder: string): OPCUACertificateManager {
  return Object.assign(new OPCUACertificateManager({ rootFolder }), { checkCertificate: async () => StatusCodes.Good });
}

/** With this manager for users' certificates, nobody can log in by certificate. */
export function managerTrustingNobody(): OPCUACertificateManager {
  return Object.assign(managerInMemory(), {
    checkCertificate: (_: unknown, done: (error: null, status: unknown) => void) =>
      done(null, StatusCodes.BadCertificateUntrusted),
  });
}

/** An endpoint looks for its certificate on disk, even where its server has been given one in memory. */
export function useCertificateInMemory(server: OPCUAServer, provider: InMemoryCertificateKeyPairProvider): void {
  for (const endpoint of server.endpoints) endpoint.setCertificateProvider(provider);
}
