import { createRequire } from "node:module";

/** `require` gives the copy of node-opcua-crypto that node-opcua has loaded. An import would load a second one. */
export const crypto: typeof import("node-opcua-crypto/web") = createRequire(import.meta.url)("node-opcua-crypto/web");
