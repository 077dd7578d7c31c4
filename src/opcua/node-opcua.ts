// The one way to node-opcua, because something has to happen before it loads.
import "./skip-rsa-self-test.js";

export * from "node-opcua";
