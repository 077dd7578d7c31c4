// Import node-opcua only through this file: the key has to be begun, and the self-test patched out, before it loads.
import "./private-key.js";
import "./patches/skip-rsa-self-test.js";

export * from "./node-opcua-names.cjs";
