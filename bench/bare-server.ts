// The least that serves OPC UA with node-opcua. It keeps its certificate in the folder that it is given.
// It skips the same self-test as we do, which would only slow it.
import "../src/opcua/patches/skip-rsa-self-test.js";
import { OPCUACertificateManager, OPCUAServer } from "node-opcua";

const certificates = new OPCUACertificateManager({ rootFolder: process.argv[2] });
const server = new OPCUAServer({
  host: "127.0.0.1",
  hostname: "127.0.0.1",
  port: 0,
  serverCertificateManager: certificates,
  userCertificateManager: certificates,
});
await server.start();
console.log(`ready at ${server.getEndpointUrl()}`);
