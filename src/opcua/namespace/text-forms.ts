// The scalars that people write as text. Each parser returns undefined for text that is not of its form.
import { parseIsoTime } from "../../base/input/iso-time.js";

const GUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const NODE_ID = /^(?:svr=(\d+);)?(?:ns=(\d+);|nsu=([^;]+);)?([isgb])=(.+)$/s;
const MAX_UINT16 = 0xffff;
const MAX_UINT32 = 0xffff_ffff;

/** Digits beyond the millisecond are cut off: rounding would take the last instant of 9999 into another year. */
export function parseTime(text: string): Date | undefined {
  const seconds = parseIsoTime(text.replace(/(?<=[.,]\d{3})\d+/, ""));
  return seconds === undefined ? undefined : new Date(Math.round(seconds * 1000));
}

export function parseHex(text: string): Uint8Array | undefined {
  const digits = text.replace(/^\s*0x|\s/gi, "");
  return digits.length % 2 === 0 && /^[0-9a-f]*$/i.test(digits)
    ? new Uint8Array(Buffer.from(digits, "hex"))
    : undefined;
}

export function parseGuid(text: string): string | undefined {
  return GUID.test(text) ? text.toUpperCase() : undefined;
}

export interface NodeIdParts {
  serverIndex: number;
  namespaceIndex: number;
  namespaceUri?: string;
  /** Such as `i=85` or `s=Name`. */
  identifier: string;
}

export function parseNodeId(text: string): NodeIdParts | undefined {
  const [, server = 0, namespace = 0, uri, kind, name] = NODE_ID.exec(text) ?? [];
  const identifier = kind && canonicalIdentifier(kind, name);
  if (!identifier || Number(server) > MAX_UINT32 || Number(namespace) > MAX_UINT16) return undefined;
  return {
    serverIndex: Number(server),
    namespaceIndex: Number(namespace),
    namespaceUri: uri?.replace(/%(3B|25)/gi, decodeURIComponent),
    identifier: `${kind}=${identifier}`,
  };
}

function canonicalIdentifier(kind: string, name: string): string | undefined {
  if (kind === "i") return /^\d+$/.test(name) && Number(name) <= MAX_UINT32 ? String(Number(name)) : undefined;
  if (kind === "b") return Buffer.from(name, "base64").toString("base64") === name ? name : undefined;
  return kind === "g" ? parseGuid(name) : name;
}

export function formatNodeId({ serverIndex, namespaceIndex, namespaceUri, identifier }: NodeIdParts): string {
  const byIndex = namespaceIndex ? `ns=${namespaceIndex};` : "";
  const namespace = namespaceUri ? `nsu=${namespaceUri.replace(/[;%]/g, encodeURIComponent)};` : byIndex;
  return `${serverIndex ? `svr=${serverIndex};` : ""}${namespace}${identifier}`;
}

export interface QualifiedNameParts {
  namespaceIndex: number;
  name: string;
}

export function parseQualifiedName(text: string): QualifiedNameParts | undefined {
  const [, index = 0, name = text] = /^(\d+):(.*)$/s.exec(text) ?? [];
  return Number(index) <= MAX_UINT16 ? { namespaceIndex: Number(index), name } : undefined;
}

/** Index 0 is left out, unless the name would then seem to begin with one. */
export function formatQualifiedName({ namespaceIndex, name }: QualifiedNameParts): string {
  return namespaceIndex || /^\d+:/.test(name) ? `${namespaceIndex}:${name}` : name;
}
