// The one way to node-opcua, because two things have to happen before it loads.
import "./private-key.js";
import "./skip-rsa-self-test.js";

export * from "./node-opcua-names.cjs";
