// Each function loads what it needs when it is called: every plugin imports the public API, in every worker, and
// node-opcua alone takes most of a second.

import type { Camera, ConnectOptions, NodeSet } from "./opcua/client/camera.js";
import type { Nodes as EnvisionNodes } from "./opcua/namespace/envision-nodes.js";
import type { AccessOptions } from "./service/access/access-options.js";

export interface StartOptions extends AccessOptions {
  /** The path of a configuration, or its content, whose paths are then relative to the working folder. */
  config: string | object;
  /** A namespace file, in place of the configuration's. */
  namespaceFile?: string;
  /** Default: $DATAROOT, else ./data. */
  dataRoot?: string;
  /** Default: ERROR. */
  logLevel?: "ERROR" | "WARNING" | "INFO" | "DEBUG" | "TRACE";
  /** Start acquiring at once. */
  start?: boolean;
}

export interface RunningApplication {
  /** `opc.tcp://HOST:PORT` */
  readonly endpoint: string;
  /** With `httpPort`. */
  readonly pageUrl: string | undefined;
  /** Stops the camera, keeps a running recording, and frees the ports. `std.Exit` does the same. */
  close(): Promise<void>;
}

/** What ccfCtrl does, in this process. */
export async function startApplication({
  config,
  logLevel = "ERROR",
  ...options
}: StartOptions): Promise<RunningApplication> {
  const [{ Service }, { parseLogLevel }, { CameraApplication }, { cameraSource }, { readSettings }] = await Promise.all(
    [
      import("./service/service.js"),
      import("./service/logging.js"),
      import("./camera/application.js"),
      import("./camera/config/source.js"),
      import("./camera/config/settings.js"),
    ],
  );
  const loadSettings = async () =>
    readSettings(cameraSource(config), {
      ...options,
      warmsUp: true,
      hasPage: options.httpPort !== undefined,
    });
  const service = new Service({ ...options, log: { level: parseLogLevel(logLevel) } }, (logging) =>
    CameraApplication.create({ ...options, loadSettings }, logging),
  );
  try {
    await service.start();
  } catch (error) {
    await service.close();
    throw error;
  }
  void service.exitRequested.then(() => service.close());
  return { endpoint: service.endpoint, pageUrl: service.pageUrl, close: () => service.close() };
}

/** Connects to an ENVision camera, ours or another, at `opc.tcp://HOST:PORT`. `Nodes` may come from fgfGenerator. */
export async function connect<Nodes extends NodeSet = EnvisionNodes>(
  url: string,
  options?: ConnectOptions,
): Promise<Camera<Nodes>> {
  const { CameraClient } = await import("./opcua/client/client.js");
  return (await CameraClient.connect(url, options)) as unknown as Camera<Nodes>;
}
