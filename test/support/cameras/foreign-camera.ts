// An ENVision server that shares no code with ours: ESO's standard nodes alone, in other types, under another root
// and index, with numeric ids and strict checks, and a stream without our leader info.
import { createSocket } from "node:dgram";
import { onTestFinished } from "vitest";
import { routeLibraryLogs } from "../../../src/opcua/library-logs.js";
import { DataType, OPCUACertificateManager, OPCUAServer, StatusCodes, Variant } from "../../../src/opcua/node-opcua.js";
import { packetize } from "../frames/images.js";
import { scratchFolder } from "../outside.js";

/** A `flat` one has ENVision's ids and no objects for its groups, leaves its types open, and cannot read one node. */
export async function startForeignCamera(streamPort, { flat = false } = {}) {
  routeLibraryLogs(() => {});
  const manager = () => new OPCUACertificateManager({ rootFolder: scratchFolder() });
  const server = new OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: 0,
    serverCertificateManager: manager(),
    userCertificateManager: manager(),
  });
  await server.initialize();
  const namespace = server.engine.addressSpace.registerNamespace("urn:other");
  const plant = namespace.addObject({
    browseName: "Plant",
    organizedBy: server.engine.addressSpace.rootFolder.objects,
  });
  const root = namespace.addObject({ browseName: "Cam7", componentOf: plant });
  const idOf = (path) => (flat ? `s=Cameras.Cam7.${path}` : undefined);
  const ctrl = {
    lrExpoTime: 1,
    lrFrameRate: 1,
    nBinX: 1,
    nBinY: 1,
    nFrameTarget: 1,
    nOpMode: 1,
    nOffsetX: 0,
    nOffsetY: 0,
    nWidth: 1,
    nHeight: 1,
  };
  const stat = {
    lrExpoTime: 0,
    nWidth: 0,
    nHeight: 0,
    sCameraModel: "Other",
    sCameraSn: "7",
    sRpcErrorText: "",
    sSubstate: "Idle",
    sSystemErrorText: "",
  };
  for (const [group, values] of Object.entries({ ctrl, stat })) {
    const componentOf = flat ? root : namespace.addObject({ browseName: group, componentOf: root });
    for (const name of Object.keys(values)) {
      const dataType = { l: DataType.Float, n: DataType.Int16, s: DataType.String }[name[0]];
      const variable = namespace.addVariable({
        browseName: name,
        componentOf,
        dataType: flat ? { l: "Number", n: "BaseDataType", s: "BaseDataType" }[name[0]] : dataType,
        nodeId: idOf(`${group}.${name}`),
        minimumSamplingInterval: 100,
      });
      variable.bindVariable(
        {
          get: () =>
            flat && name === "sCameraModel"
              ? StatusCodes.BadDeviceFailure
              : new Variant({ dataType, value: values[name] }),
          set: (variant) =>
            variant.dataType === dataType
              ? Object.assign(values, { [name]: variant.value }) && StatusCodes.Good
              : StatusCodes.BadTypeMismatch,
        },
        true,
      );
    }
  }

  const socket = createSocket("udp4");
  let timer: NodeJS.Timeout | undefined;
  let sampleId = 1000;
  let starts = 0;
  const send = () => {
    const [width, height] = [Math.floor(ctrl.nWidth / ctrl.nBinX), Math.floor(ctrl.nHeight / ctrl.nBinY)];
    const image = {
      width,
      height,
      pixelType: "uint16",
      sampleId: sampleId++,
      bytes: new Uint16Array(width * height).fill(starts),
    };
    for (const datagram of packetize(image, { leaderInfo: false, pixelBytesPerPacket: 64 }))
      socket.send(datagram, streamPort);
  };
  const methods = {
    Reset() {},
    Setup: () => Object.assign(stat, { lrExpoTime: ctrl.lrExpoTime, nWidth: ctrl.nWidth, nHeight: ctrl.nHeight }),
    Start() {
      [stat.sSubstate, timer] = ["Acquisition", setInterval(send, 5)];
      starts++;
    },
    Stop() {
      clearInterval(timer);
      for (let late = 0; late < 3; late++) send();
      stat.sSubstate = "Idle";
    },
  };
  for (const [browseName, action] of Object.entries(methods)) {
    const inputArguments = browseName === "Start" ? [{ name: "time", dataType: DataType.String }] : [];
    const method = namespace.addMethod(root, {
      browseName,
      nodeId: idOf(browseName),
      inputArguments,
      outputArguments: [{ name: "result", dataType: DataType.Int16 }],
    });
    method.bindMethod(async (_inputs, _context) => {
      action();
      return { statusCode: StatusCodes.Good, outputArguments: [{ dataType: DataType.Int16, value: 0 }] };
    });
  }
  await server.start();
  onTestFinished(async () => {
    clearInterval(timer);
    socket.close();
    await server.shutdown(0);
  });
  return { endpoint: server.getEndpointUrl(), ctrl, stat };
}
