import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { stringify } from "yaml";
import { CameraClient } from "../../src/opcua/client/client.js";
import { DataType, OPCUACertificateManager, OPCUAServer, Variant } from "../../src/opcua/node-opcua.js";
import { hostSimulator } from "./hosted.js";
import { expectValidFits, python, scratchFolder } from "./outside.js";
import { endpointOf, start, startSimulator } from "./programs.js";

const SMALL = { "ctrl.nWidth": 32, "ctrl.nHeight": 16, "ctrl.lrExpoTime": 0.001, "ctrl.lrFrameRate": 100 };

/** A small simulator with a data root of its own. It runs in the test's process, unless it has to be killed. */
export async function daqCamera({ isProcess = false, args = [] } = {}) {
  const dataRoot = scratchFolder();
  const simulator = await (isProcess ? startSimulator : hostSimulator)(["--dataroot", dataRoot, ...args], {
    isProcess,
  });
  await simulator.camera.set(SMALL);
  const rec = async (method, ...inputs) => JSON.parse(await simulator.camera.call(`rec.${method}`, ...inputs));
  return { ...simulator, dataRoot, rec, url: simulator.endpoint };
}

/** A plain OPC UA server that knows nothing of cameras. Its air mass rises with each reading. */
export async function telescope() {
  const manager = () => new OPCUACertificateManager({ rootFolder: scratchFolder() });
  const managers = { serverCertificateManager: manager(), userCertificateManager: manager() };
  const server = new OPCUAServer({ host: "127.0.0.1", hostname: "127.0.0.1", port: 0, ...managers });
  await server.initialize();
  const namespace = server.engine.addressSpace.registerNamespace("urn:telescope");
  const values = { Airmass: ["Float", 1.2], Focus: ["Double", 3], Target: ["String", "M 13 <Hercules>"] };
  for (const [name, [dataType]] of Object.entries(values)) {
    const get = () => new Variant({ dataType: DataType[dataType], value: values[name][1] });
    const organizedBy = server.engine.addressSpace.rootFolder.objects;
    namespace.addVariable({
      browseName: name,
      nodeId: `s=${name}`,
      organizedBy,
      dataType,
      minimumSamplingInterval: 0,
      value: { get },
    });
  }
  await server.start();
  const close = () => server.shutdown(0);
  onTestFinished(() => server.engine?.addressSpace && close());
  const keywords = {
    TELESCOP: "UT4",
    OBJECT: { from: "nsu=urn:telescope;s=Target" },
    "ESO TEL FOCU VALUE": { from: "ns=2;s=Focus" },
    "ESO TEL AIRM START": { from: "ns=2;s=Airmass" },
    "ESO TEL AIRM END": { from: "ns=2;s=Airmass", at: "end" },
  };
  return { values, close, source: { url: server.getEndpointUrl(), keywords } };
}

/** A folder with an ocm.yaml. A source is a block of that file, or a camera. */
export function ocmFolder(sources, cfg = {}, folder = scratchFolder()) {
  const blocks = Object.entries(sources).map(([name, source]) => [name, source.camera ? { url: source.url } : source]);
  const all = { instrument_id: "TEST", dataroot: "./data", sources: Object.fromEntries(blocks), ...cfg };
  writeFileSync(join(folder, "ocm.yaml"), stringify({ cfg: all }));
  return folder;
}

/** daqOcmServer on that folder, with a client. */
export async function startOcm(cwd, args = [], options = {}) {
  const server = start("daq-ocm-server", ["-c", "ocm.yaml", "-u", 0, ...args], { cwd, ...options });
  const endpoint = await endpointOf(server);
  const client = await CameraClient.connect(endpoint, {}, { title: "OCM", groups: ["daq"] });
  onTestFinished(() => client.close());
  const call = async (method, ...inputs) => {
    const texts = inputs.map((input) => (typeof input === "object" ? JSON.stringify(input) : input));
    return JSON.parse(await client.call(`daq.${method}`, ...texts));
  };
  const status = (id) => call("GetDaqStatus", id);
  return {
    ...{ server, endpoint, client, call, status },
    begin: async (primary, properties = {}, metadata = "") =>
      (await call("StartDaq", "", "", primary, metadata, properties)).id,
    completion: async (id) => (await call("AwaitDaqState", id, "StateCompleted", "Completed", 60)).status,
    /** Waits for an alert, and returns the status that has it. */
    async untilAlert(id, pattern) {
      await expect
        .poll(async () => (await status(id)).alerts.map(({ description }) => description).join("\n"))
        .toMatch(pattern);
      return status(id);
    },
  };
}

/** What astropy finds in a file that fitsverify passes. The header is the primary's. */
export function readProduct(path) {
  expectValidFits(path);
  return python(
    ".",
    `import hashlib, warnings
warnings.simplefilter("error")
with fits.open(${JSON.stringify(path)}, checksum=True) as hdus:
    digest = lambda data: None if data is None else hashlib.sha1(np.array(data).tobytes()).hexdigest()
    show({
        "header": {key: str(value) if key in ("COMMENT", "HISTORY") else value for key, value in hdus[0].header.items()},
        "comments": "".join(hdus[0].header.get("COMMENT", [])),
        "names": [hdu.header.get("EXTNAME", "") for hdu in hdus],
        "versions": [hdu.ver for hdu in hdus],
        "shapes": [None if hdu.data is None else hdu.data.shape for hdu in hdus],
        "digests": [digest(hdu.data) for hdu in hdus],
        "starts": [hdu.header.get("DATE-OBS") for hdu in hdus],
    })`,
  );
}
