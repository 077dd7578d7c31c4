// On Node 20, importing node-opcua makes a 4096-bit RSA key only to print a warning about a padding that we do not
// use. That takes seconds of CPU, and `process.exit` waits for it.
import { createRequire } from "node:module";

const requireAsLibrary = createRequire(createRequire(import.meta.url).resolve("node-opcua"));
const requireAsChannel = createRequire(requireAsLibrary.resolve("node-opcua-secure-channel"));

requireAsChannel("./verify_pcks1.js").testRSAPKCS1V15_EncryptDecrypt = async (): Promise<void> => {};
