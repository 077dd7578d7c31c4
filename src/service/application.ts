// What a server has to give in order to get everything else from a `Service`.

import type { EventEmitter } from "node:events";
import type { LiveNode } from "../opcua/namespace/nodes.js";
import type { Metric, Site } from "../web/backend.js";
import type { AlarmSources } from "./alarms/sources.js";
import type { Logging } from "./logging.js";
import type { StateMachine } from "./state-machine.js";

export interface ApplicationEvents {
  /** A value has changed by itself, so subscribers have to be told. */
  change: [];
  /** `root` or the list of nodes has changed. */
  nodes: [];
}

export interface Application {
  readonly stateMachine: StateMachine<string>;
  readonly events?: EventEmitter<ApplicationEvents>;
  /** The path above all nodes, such as `Cameras.Sim`. */
  readonly root: string;
  readonly namespaceUri: string;
  /**
   * The server's own nodes. Each of the service's nodes is added if its path is still free, so only a server that
   * wants one of them under another path or description needs `serviceNodes`.
   */
  nodes(serviceNodes: ReadonlyMap<string, LiveNode>): LiveNode[];
  /** Runs while OPC UA loads, before any client can connect. If it throws, the server does not start. */
  boot?(): Promise<void>;
  /** Runs once clients can connect. If it throws, the server does not start. */
  onListening?(): Promise<void>;
  /** Its alarms. It is called after each call of `nodes`. */
  alarms?(): AlarmSources;
  metrics?(): Metric[] | Promise<Metric[]>;
  /** Makes what the server adds to the page and the routes. It is called only if HTTP is served. */
  createSite?(): Promise<Site>;
}

/** Reads the configuration and names the loggers. Anything that has to be undone at exit belongs in `boot`. */
export type ApplicationFactory = (logging: Logging) => Promise<Application>;
