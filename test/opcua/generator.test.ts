import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { generatedFiles, projectFiles } from "../../src/opcua/generator/files.js";
import { identityOf } from "../../src/opcua/identity.js";
import { formatValue, SCALAR_TYPES } from "../../src/opcua/namespace/values.js";
import { AttributeIds, InMemoryCertificateStore, NodeClass, OPCUAServer } from "../../src/opcua/node-opcua.js";
import { fromVariant } from "../../src/opcua/variants.js";
import { project } from "../support/application.js";
import { hostSimulator } from "../support/hosted.js";
import { plainClient } from "../support/plain-client.js";
import { expectOneLine, run } from "../support/programs.js";

const { nodesets, PseudoSession } = await import("node-opcua");

const ODD = `a"b' <c> &amp; | */ d`;
const LABELLED = {
  ctrl: { nGain: { type: "UInt16", perm: "Write", var_comm_adapter_label: "gain" } },
  stat: { nGain: { type: "UInt16", var_comm_adapter_label: "gain" } },
  [ODD]: { type: "Int64", description: `${ODD}\nmore`, var_comm_adapter_label: ODD },
  Open: {
    type: "Method",
    inputs: [{ name: ODD, type: "DateTime", optional: true }],
    outputs: [{ name: "default", type: "Boolean" }],
  },
};
const generate = (cwd, ...args) => run("fgf-generator", ["-i", "nodes.yaml", ...args], { cwd });
const contentsOf = (folder) =>
  readdirSync(folder, { withFileTypes: true }).map((entry) => [
    entry.name,
    entry.isFile() && readFileSync(join(folder, entry.name), "utf8"),
  ]);

test.each(Object.entries(projectFiles()))("%s is what `npm run generate` writes", (path, text) => {
  expect(readFileSync(packagePath(path), "utf8")).toBe(text);
});

test("output is the same anywhere, and a failed run leaves it alone", async () => {
  const [first, second] = [project({ "nodes.yaml": LABELLED }), project({ "nodes.yaml": LABELLED })];
  const temp = existsSync("/dev/shm") ? "/dev/shm" : tmpdir();
  await Promise.all([generate(first), generate(second, "-t", temp, "-i", join(second, "nodes.yaml"))]);
  const output = join(first, "generated");
  expect(readdirSync(output)).toEqual(["nodes.NodeSet2.xml", "nodes.md", "nodes.ts"]);
  expect(contentsOf(join(second, "generated"))).toEqual(contentsOf(output));
  expect(readFileSync(join(output, "nodes.md"), "utf8")).toContain(String.raw`| a"b' \<c\> \&amp; \| \*/ d more |`);

  // The last file cannot be replaced, after the others have been.
  rmSync(join(output, "nodes.md"));
  mkdirSync(join(output, "nodes.md"));
  const before = contentsOf(output);
  writeFileSync(join(first, "nodes.yaml"), "other: { type: Double }");
  expectOneLine(await generate(first, "-t", temp), /nodes\.md is a folder/);
  writeFileSync(
    join(first, "nodes.yaml"),
    ["a: { type: Double, var_comm_adapter_label: x }", "b: { type: String, var_comm_adapter_label: x }"].join("\n"),
  );
  expectOneLine(await generate(first), /nodes\.yaml:2: the label "x" is a String at b, but a Double at a/);
  expect(contentsOf(output)).toEqual(before);
});

test("only an adapter that serves every label in its type compiles", async () => {
  const complete = `import { z } from "envision-fgf";
import { defineAdapter } from "./generated/nodes.js";
export const Cam = defineAdapter({ params: { level: z.number() }, receive: () => true, nodes: {
  gain: { read: ({ params }) => params.level, write: (value) => void value.toFixed() },
  ${JSON.stringify(ODD)}: { read: () => 1n },
  Open: { call: ([time]) => time.getTime() > 0 },
} });`;
  const wrong = {
    "missing.ts": complete.replace(/ {2}Open.*/, ""),
    "misspelt.ts": complete.replace("gain:", "gian:"),
    "mistyped.ts": complete.replace("1n", "1"),
    "unwritable.ts": complete.replace(/, write.* }/, " }"),
  };
  const folder = project({
    ...wrong,
    "nodes.yaml": LABELLED,
    "complete.ts": complete,
    "plain.ts": `import { defineAdapter } from "envision-fgf"; export default defineAdapter({ receive: () => true });`,
    "client.ts": `import type { Camera } from "envision-fgf"; import type { Nodes } from "./generated/nodes.js";
export const use = async (camera: Camera<Nodes>): Promise<[boolean]> => {
  await camera.set({ "ctrl.nGain": await camera.get("stat.nGain") });
  // @ts-expect-error
  await camera.set({ "stat.nGain": 1 });
  return camera.call("Open");
};`,
    "tsconfig.json": JSON.stringify({
      compilerOptions: {
        strict: true,
        noEmit: true,
        noUnusedLocals: true,
        skipLibCheck: true,
        module: "NodeNext",
        target: "ES2023",
        types: [],
      },
    }),
  });
  await Promise.all([
    generate(folder, "-s", "complete.ts", "-c", "ifw::fgf::sim::Cam"),
    generate(folder, "-s", "plain.ts", "-o", "plain"),
  ]);
  expect(existsSync(join(folder, "generated/nodes.check.ts"))).toBe(true);
  const { stdout } = spawnSync(process.execPath, [packagePath("node_modules/typescript/bin/tsc")], {
    cwd: folder,
    encoding: "utf8",
  });
  const failed = new Set(stdout.match(/^\S+(?=\(\d+,\d+\): error)/gm));
  expect(failed, stdout).toEqual(new Set([...Object.keys(wrong), "plain/nodes.check.ts"]));
});

const SAMPLES = {
  ...{ Boolean: true, SByte: -128, Byte: 255, Int16: -32768, UInt16: 65535, Int32: -(2 ** 31), UInt32: 2 ** 32 - 1 },
  ...{ Int64: -(2n ** 63n) + 1n, UInt64: 2n ** 64n - 1n, Float: 0.5, Double: 0.1, StatusCode: 0x80340000 },
  ...{ String: ODD, LocalizedText: ODD, XmlElement: "<a>b</a>", QualifiedName: "4:Name", NodeId: "ns=4;s=a;b" },
  DateTime: new Date("2030-01-31T12:00:00.123Z"),
  ByteString: new Uint8Array([0, 255, 122]),
  Guid: "72962B91-FA75-4AE6-8D28-B404DC7DAF63",
  ExpandedNodeId: "svr=1;nsu=urn:a%3Bb;i=7",
};

/** All that a session shows below a node, without the namespace's index. */
async function treeOf(session, nodeId) {
  const { references } = await session.browse({
    nodeId,
    referenceTypeId: "i=33",
    includeSubtypes: true,
    browseDirection: 0,
    resultMask: 63,
  });
  const tree = {};
  for (const { nodeId: id, browseName, nodeClass, typeDefinition } of references) {
    const read = async (name) => (await session.read({ nodeId: id, attributeId: AttributeIds[name] })).value.value;
    if (browseName.namespaceIndex === 0) {
      const list = (await read("Value")).map((each) => [
        each.name,
        `${each.dataType}`,
        each.valueRank,
        each.description.text ?? "",
      ]);
      if (list.length > 0) tree[browseName.name] = list;
    } else if (!["pipe", "alarms", "setups", "nActiveAlarms"].includes(browseName.name)) {
      // node-opcua does not load the description of a method.
      const description = nodeClass === NodeClass.Method ? "" : ((await read("Description"))?.text ?? "");
      tree[browseName.name] = {
        facts: [id.value, nodeClass, `${typeDefinition}`, description],
        variable: nodeClass === NodeClass.Variable && [
          `${await read("DataType")}`,
          await read("AccessLevel"),
          await read("ValueRank"),
        ],
        children: await treeOf(session, id),
      };
    }
  }
  return tree;
}

test("a fresh server shows the NodeSet2 file as fgfSim shows the YAML, where every scalar survives", async () => {
  const group = (leaf) => Object.fromEntries(SCALAR_TYPES.map((type) => [type, { type, ...leaf(type) }]));
  const folder = project({
    "nodes.yaml": {
      given: group((type) => ({ val: formatValue(SAMPLES[type]) })),
      blank: group(() => ({ perm: "ReadWrite" })),
      [ODD]: { [ODD]: { type: "Int8", perm: "Write", description: ODD, unit: "<m>" } },
    },
  });
  const [input, xml] = [join(folder, "nodes.yaml"), join(folder, "nodes.xml")];
  writeFileSync(xml, generatedFiles(input)["nodes.NodeSet2.xml"]);
  const starting = hostSimulator(["--namespace", input]);
  const { applicationUri, certificateKeyPairProvider } = await identityOf("test");
  // It is never started, and so does not listen.
  const fresh = new OPCUAServer({
    host: "127.0.0.1",
    port: 0,
    nodeset_filename: [nodesets.standard, xml],
    certificateKeyPairProvider,
    serverInfo: { applicationUri },
    serverCertificateManager: new InMemoryCertificateStore(),
    userCertificateManager: new InMemoryCertificateStore(),
  });
  await fresh.initialize();
  onTestFinished(() => fresh.engine.shutdown());
  const { endpoint, camera } = await starting;
  const { session } = await plainClient(endpoint);
  const { addressSpace } = fresh.engine;
  const index = addressSpace.getNamespaceIndex((await session.readNamespaceArray())[4]);
  const loaded = await treeOf(new PseudoSession(addressSpace), `ns=${index};s=Cameras`);
  expect(loaded).toEqual(await treeOf(session, "ns=4;s=Cameras"));
  expect(loaded.Sim.children[ODD].children[ODD].facts).toContain(`${ODD} [<m>]`);

  for (const type of SCALAR_TYPES) {
    expect(await camera.get(`given.${type}`), type).toEqual(SAMPLES[type]);
    expect(await camera.get(`blank.${type}`), type).not.toEqual(SAMPLES[type]);
    await camera.set({ [`blank.${type}`]: SAMPLES[type] });
    expect(await camera.get(`blank.${type}`), type).toEqual(SAMPLES[type]);
    if (/NodeId|QualifiedName|XmlElement|StatusCode/.test(type)) continue;
    const { value } = addressSpace.findNode(`ns=${index};s=Cameras.Sim.given.${type}`).readValue();
    expect(fromVariant(value), type).toEqual(SAMPLES[type]);
  }
});

test("ESO's command line with a C++ header generates, with a warning", async () => {
  const cwd = project({ "nodes.yaml": LABELLED });
  const { status, stderr } = await generate(cwd, "-s", "adapter.hpp", "-c", "ifw::fgf::sim::CommAdapter");
  expect([status, stderr]).toEqual([0, expect.stringMatching(/^fgfGenerator: adapter\.hpp is a C\+\+ header.*\n$/)]);
  expect(readdirSync(join(cwd, "generated"))).toEqual(["nodes.NodeSet2.xml", "nodes.md", "nodes.ts"]);
});
