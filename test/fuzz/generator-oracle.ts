import { createRequire } from "node:module";
import type TypeScript from "typescript";
import { ensure } from "./target.js";

// TypeScript is loaded by require: an import would first search its 9 MB for the names that it exports.
const ts: typeof TypeScript = createRequire(import.meta.url)("typescript");

const XML_TEXT = /^(?:[^<>&"]|&(?:amp|lt|gt|quot|#9|#10|#13);)*$/;
const NOT_IN_XML = /[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u;

/** Checks that the generated module parses, and that `Nodes` has a member for each path and no other. */
export function checkTypeScript(text: string, paths: string[]): void {
  const file = ts.createSourceFile("nodes.ts", text, ts.ScriptTarget.ES2023);
  // The public API gives syntax errors only for a whole program, which takes far longer.
  const [problem] = (file as unknown as { parseDiagnostics: TypeScript.Diagnostic[] }).parseDiagnostics;
  ensure(!problem, `the TypeScript does not parse: ${problem?.messageText}`);
  const members = file.statements
    .find(ts.isInterfaceDeclaration)
    ?.members.filter(ts.isPropertySignature)
    .flatMap(({ type }) => (type && ts.isTypeLiteralNode(type) ? [...type.members] : []))
    .map(({ name }) => name && ts.isStringLiteral(name) && name.text);
  ensure(JSON.stringify(members?.sort()) === JSON.stringify(paths.toSorted()), "the TypeScript has other nodes");
}

/** Checks that the NodeSet is well-formed, that no two nodes share an id, and that integer values are integers. */
export function checkNodeSet(xml: string): void {
  ensure(!NOT_IN_XML.test(xml), "the XML has a character that XML cannot hold");
  const open: string[] = [];
  const ids = new Set<string>();
  for (const piece of xml.slice(xml.indexOf("<UANodeSet") + 1).split("<")) {
    const [, slash, name, attributes, text] = /^(\/?)(\w+)((?: \w+="[^"]*")*)>(.*)$/s.exec(piece) ?? [];
    ensure(name && XML_TEXT.test(text), `the XML is not well-formed: ${piece}`);
    if (slash) ensure(open.pop() === name, `the XML closes another element: ${name}`);
    else open.push(name);
    ensure(slash || !/^(S?Byte|U?Int\d+)$/.test(name) || /^-?\d+$/.test(text), `the XML has no integer: ${piece}`);
    const [, id] = / NodeId="([^"]*)"/.exec(attributes) ?? [];
    ensure(!ids.has(id), `the XML has two nodes of one id: ${id}`);
    if (id) ids.add(id);
  }
  ensure(open.length === 0, "the XML leaves an element open");
}

/** Checks that the page's two tables have a row for each node, and the same number of cells in each row. */
export function checkMarkdown(text: string, nodeCount: number): void {
  const tables = text.split("\n\n").flatMap((block) => (block.startsWith("|") ? [block.trim().split("\n")] : []));
  ensure(tables.flatMap((rows) => rows.slice(2)).length === nodeCount, "the Markdown has other rows");
  for (const rows of tables) {
    const cellCounts = new Set(rows.map((row) => row.replace(/\\./g, "").split("|").length));
    ensure(cellCounts.size === 1, "the Markdown has a ragged table");
  }
}
