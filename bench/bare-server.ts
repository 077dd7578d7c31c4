// The least that serves OPC UA with node-opcua. It keeps its certificate in the folder that it is given.
import { OPCUACertificateManager, OPCUAServer } from "../src/opcua/node-opcua.js";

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
