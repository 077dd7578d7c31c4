import { webcrypto } from "node:crypto";

const ALGORITHM = {
  name: "RSASSA-PKCS1-v1_5",
  hash: "SHA-256",
  modulusLength: 2048,
  publicExponent: Uint8Array.of(1, 0, 1),
};

/** The key of this process's own certificates. It is begun on import, so another core makes it while node-opcua loads. */
export const privateKey: Promise<webcrypto.CryptoKey> = webcrypto.subtle
  .generateKey(ALGORITHM, true, ["sign", "verify"])
  .then((pair) => pair.privateKey);
