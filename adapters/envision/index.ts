import {
  type CameraInfo,
  type CameraSetup,
  type DeviceValue,
  defineAdapter,
  type FrameShape,
  fileParam,
  secretParam,
  UserError,
  type Value,
  z,
} from "envision-fgf";
import { required } from "../../src/base/types.js";
import { formatValue } from "../../src/opcua/namespace/values.js";
import { params } from "../rtms/params.js";
import { FRAME_NEEDS, StreamSource } from "../rtms/stream-source.js";
import { RemoteCamera } from "./remote-camera.js";

/** Times and bytes go as the text that a write takes. */
function toDeviceValue(value: Value): DeviceValue {
  return typeof value === "object" ? formatValue(value) : value;
}

class Link {
  chip: CameraInfo | undefined;
  setup: CameraSetup | undefined;
  isAcquiring = false;
  remote: RemoteCamera | undefined;

  constructor(readonly stream: StreamSource) {}

  get camera(): RemoteCamera {
    if (!this.remote) throw new UserError("the camera is not connected");
    return this.remote;
  }

  /** ESO's text leaves open whether `stat` shows the size before or after binning. The pixels that come decide. */
  async start(): Promise<void> {
    const chip = required(this.chip, "the chip");
    const setup = required(this.setup, "the setup");
    const binned = ({ width, height }: Omit<FrameShape, "pixelType">): FrameShape => ({
      width: Math.floor(width / setup.binX),
      height: Math.floor(height / setup.binY),
      pixelType: chip.pixelType,
    });
    const shapes = [binned(setup)];
    const shapeOf = (pixelCount: number): FrameShape => {
      for (const shape of shapes) if (shape.width * shape.height === pixelCount) return shape;
      return shapes[0];
    };
    await this.stream.start({ chip, shapeOf, isJoining: false });
    await this.camera.start();
    this.isAcquiring = true;
    const size = await this.camera.size();
    shapes.unshift({ ...size, pixelType: chip.pixelType }, binned(size));
  }
}

/** Controls a remote ENVision camera, and receives its stream. Its parameters are the remote nodes, by path. */
export default defineAdapter({
  params: {
    ...params,
    user: secretParam(z.string().optional().describe("Log in as this user, with the password from FGF_PASSWORD")),
    password_file: secretParam(fileParam("Or from this file's first line")),
    server_cert: fileParam("Encrypt, and accept only a server with this certificate"),
  },

  configuration: {
    checkAddress(address) {
      if (!/^opc\.tcp:\/\/[^/]/.test(address))
        throw new UserError(`the address "${address}" is no opc.tcp://HOST:PORT`);
    },
  },

  initialise: async (context) => new Link(await StreamSource.open(context, context.params)),

  async connect({ device, state, params: { user, password_file, server_cert } }) {
    state.remote = await RemoteCamera.connect(device.address, {
      user,
      passwordFile: password_file,
      serverCertificate: server_cert,
    });
    state.chip = await state.remote.describe(device);
    return { ...state.chip, ...FRAME_NEEDS, interface: `ENVision/Ethernet/${state.stream.transport}` };
  },

  async disconnect({ state }) {
    const { remote } = state;
    state.remote = undefined;
    await remote?.close();
  },

  checkStatus: ({ state }) => state.camera.check(state.isAcquiring),

  deviceParameters: {
    read: async (path, { state: { camera } }) => toDeviceValue(await camera.ask(camera.client.get(path))),

    write: (path, value, { state: { camera } }) => camera.ask(camera.client.set({ [path]: value })),

    async repeatable(path, { state: { camera } }) {
      // A node that can only be written holds no value, so writing it is a command.
      const { values } = await camera.ask(camera.client.getReadable([path]));
      return path in values;
    },

    async scan({ state: { camera } }) {
      const paths = camera.client.paths("variable");
      const { values } = await camera.ask(camera.client.getReadable(paths));
      return paths.map((name) => ({
        name,
        value: values[name] === undefined ? undefined : toDeviceValue(values[name]),
      }));
    },
  },

  async setup(wanted, { state }) {
    const exposureSeconds = await state.camera.setup(wanted);
    state.setup = wanted;
    return { ...wanted, exposureSeconds };
  },

  start: ({ state }) => state.start(),

  receive(_frame, { state }) {
    state.camera.requireConnection();
    return state.stream.receive();
  },

  stop({ state }) {
    state.isAcquiring = false;
    state.stream.stop();
    return state.camera.stop();
  },

  dismantle: ({ state }) => state.stream.close(),
});
