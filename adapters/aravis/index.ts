import { isIPv4 } from "node:net";
import { defineAdapter, UserError } from "envision-fgf";
import type { Camera } from "./camera.js";
import { params } from "./params.js";

interface State {
  camera?: Camera;
}

function cameraOf({ state }: { state: State }): Camera {
  if (!state.camera) throw new UserError("the camera is not connected");
  return state.camera;
}

/** GenICam cameras, through Aravis. */
export default defineAdapter({
  params,
  initialise: (): State => ({}),

  configuration: {
    checkAddress(address) {
      if (/^\d+(\.\d*)+$/.test(address) && !isIPv4(address)) throw new UserError(`"${address}" is no IPv4 address`);
    },
  },

  async connect(context) {
    // Not at the top: it loads Aravis, and the main thread imports this module too.
    const { Camera } = await import("./camera.js");
    context.state.camera = await Camera.connect(context);
    return context.state.camera.info;
  },

  async disconnect({ state }) {
    const { camera } = state;
    state.camera = undefined;
    await camera?.connection.close();
  },

  checkStatus: (context) => cameraOf(context).connection.check(),
  deviceParameters: {
    read: (name, context) => cameraOf(context).read(name),
    write: (name, value, context) => cameraOf(context).write(name, value),
    repeatable: (name, context) => cameraOf(context).repeatable(name),
    scan: (context) => cameraOf(context).scan(),
  },

  setup: (wanted, context) => cameraOf(context).setup(wanted),
  start: (context) => cameraOf(context).start(),
  stop: (context) => cameraOf(context).stop(),
  receive: (_frame, context) => cameraOf(context).receive(),
});
