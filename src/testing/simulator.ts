import { connect } from "../library.js";
import type { Camera } from "../opcua/client/camera.js";
import type { Nodes } from "../opcua/namespace/envision-nodes.js";
import { Child, commandOf, freeUdpPort } from "./child.js";

export interface Simulator {
  /** `opc.tcp://127.0.0.1:PORT` */
  readonly endpoint: string;
  /** The UDP port on 127.0.0.1 to which it sends. */
  readonly streamPort: number;
  /** Connected already. */
  readonly camera: Camera<Nodes>;
  close(): Promise<void>;
}

/** Starts fgfSim in a process of its own, in Idle, on free ports. `args` are its other options, such as `["-s", file]`. */
export async function startSimulator({
  args = [],
  streamPort,
}: {
  args?: (string | number)[];
  streamPort?: number;
} = {}): Promise<Simulator> {
  const port = streamPort ?? (await freeUdpPort());
  const child = new Child(commandOf("fgf-sim", ...args, "-u", 0, "-p", port));
  try {
    const [endpoint] = await child.waitFor(/opc\.tcp:\S+/);
    const camera = await connect(endpoint);
    const close = async (): Promise<void> => {
      await camera.close();
      await child.stop();
    };
    return { endpoint, streamPort: port, camera, close };
  } catch (error) {
    await child.stop();
    throw error;
  }
}
