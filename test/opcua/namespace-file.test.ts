import { join } from "node:path";
import { expect, test } from "vitest";
import { loadNamespace } from "../../src/opcua/namespace/envision-namespace.js";
import { formatValue, parseValue } from "../../src/opcua/namespace/values.js";
import { project } from "../support/application.js";

const ESO_FORM = `Cameras:
    Lab:
        stat:
            lrExpoTime:
               type: Double
               val: 0.
               perm: Read
               var_comm_adapter_label: ifw::fgf::common::STAT_EXPO_TIME_STR
            nFilter:
               type: UInt8
               val: 3
               perm: Read
               var_comm_adapter_label: filter
            sLens:
               type: String
               val: None
               perm: Read
`;
const load = (content) => loadNamespace("Cameras.Sim", join(project({ "n.yaml": content }), "n.yaml"));

test.each([
  ["as it is", ESO_FORM],
  ["with a BOM", `\ufeff${ESO_FORM}`],
  ["with CRLF", ESO_FORM.replaceAll("\n", "\r\n")],
  ["in UTF-16", Buffer.from(`\ufeff${ESO_FORM}`, "utf16le")],
  ["in big-endian UTF-16", Buffer.from(`\ufeff${ESO_FORM}`, "utf16le").swap16()],
  ["in another case", ESO_FORM.replace("Double", "double").replaceAll("Read", "read")],
])("ESO's form loads %s", (_, content) => {
  const { root, nodes, positions } = load(content);
  expect(root).toBe("Cameras.Lab");
  expect(nodes.filter(({ path }) => positions.has(path))).toMatchObject([
    { path: "stat.lrExpoTime", type: "Double", value: 0, access: "Read" },
    { path: "stat.nFilter", type: "Byte", value: 3, label: "filter" },
    { path: "stat.sLens", type: "String", value: "None" },
  ]);
});

test.each([
  ["val: 3\n ", "val: 3\n", /n\.yaml:12: .*indentation/],
  ["               val: 3", "\tval: 3", /n\.yaml:11: a tab/],
  ["UInt8", "UInt9", /n\.yaml:10: type cannot be "UInt9"/],
  ["val: 3", "val: 256", /n\.yaml:11: the default 256 does not fit Byte/],
  ["sLens", "nFilter", /n\.yaml:14: "nFilter" is repeated/],
  ["val: None", "min: 1", /n\.yaml:16: a String cannot have a min/],
  ["Double\n               val: 0.", "DateTime", /n\.yaml:4: .*cannot be a DateTime/],
])("%j changed to %j gets file, line and cause", (from, to, message) => {
  expect(() => load(ESO_FORM.replace(from, to))).toThrow(message);
});

const tower = (first, next) =>
  [
    `a0: &a0 ${first}`,
    ...Array.from({ length: 20 }, (_, i) => `a${i + 1}: &a${i + 1} ${next(Array(9).fill(`*a${i}`))}`),
  ].join("\n");

test.each([
  ["aliases", tower("[x]", (list) => `[${list}]`), /n\.yaml:\d+: .*alias too many/],
  ["merges of nothing", tower("{}", (list) => `{ <<: [${list}] }`), /n\.yaml:\d+: .*alias too many/],
  ["a merge of itself", "a: &a { <<: *a }", /n\.yaml:1: .*contains itself/],
  ["nesting", `a: ${"[".repeat(20_000)}${"]".repeat(20_000)}`, /n\.yaml:1: nested deeper/],
])("runaway input is refused: %s", { timeout: 5000 }, (_, content, message) => {
  expect(() => load(content)).toThrow(message);
});

test("a default that looks like a number keeps its digits", () => {
  const { nodes } = load(
    "a: { type: ByteString, val: 0012 }\nb: { type: String, val: 1.10 }\nB: { type: String, val: 007 }",
  );
  expect(nodes.slice(-3).map(({ value }) => formatValue(value))).toEqual(["0012", "1.10", "007"]);
});

test.each([
  ["DateTime", "2030-01-31 12:00", "2030-01-31T12:00:00.000Z", "2030-02-30"],
  ["DateTime", "2030-01-31T12:00:00+02:00", "2030-01-31T10:00:00.000Z", "1500-01-01"],
  ["ByteString", "0x00 FF", "00ff", "abc"],
  ["NodeId", "ns=0;i=085", "i=85", "nsu=urn:a;i=1"],
  ["QualifiedName", "0:Name", "Name", "70000:Name"],
  ["StatusCode", "0x80340000", "2150891520", "-1"],
])("%s reads %s as %s, and refuses %s", (type, text, canonical, wrong) => {
  expect(formatValue(parseValue({ type }, text))).toBe(canonical);
  expect(() => parseValue({ type }, wrong)).toThrow(wrong);
});

test("a user's node keeps a name that a standard node got later, unless it has that node's label", () => {
  const isStandard = (GetLogLevel) => load({ std: { GetLogLevel } }).standardNodes.has("std.GetLogLevel");
  const users = [{ type: "Int32" }, { type: "Method" }, { below: { type: "String" } }];
  expect(users.map(isStandard)).toEqual([false, false, false]);
  expect(isStandard({ type: "Method", var_comm_adapter_label: "fgf::std::GetLogLevel" })).toBe(true);
});
