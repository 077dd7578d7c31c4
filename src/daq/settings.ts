import { resolve } from "node:path";
import { ArgumentError } from "../base/errors.js";
import { hostOfUrl, isLoopback } from "../base/hosts.js";
import { suggestion } from "../base/input/names.js";
import { expandPath } from "../base/input/path-expansion.js";
import { parseInput } from "../base/input/schema.js";
import { z } from "../base/zod.js";
import { type KeywordRules, readKeywordRules } from "../fits/keyword-rules.js";
import type { ConnectOptions } from "../opcua/client/camera.js";
import { parseNodeId } from "../opcua/namespace/text-forms.js";
import type { Dialect } from "../service/config-source.js";
import { ConfigSource } from "../service/config-source.js";
import { sourceNameSchema } from "./merge/specification.js";
import { endpointOf } from "./sources/endpoint.js";

/** The blocks and keys of `cfg` that are for ESO's infrastructure. */
const IGNORED = [
  "sm",
  "req",
  "pub",
  "db",
  "log",
  "req_endpoint",
  "pub_endpoint",
  "log_properties",
  "bin_merge",
  "bin_rsync",
];

const OCM: Dialect = {
  firstKey: "cfg",
  hasDottedKeys: true,
  isIgnored: (key, parents) => parents.length === 1 && IGNORED.includes(key.toLowerCase()),
};

const cfgSchema = z.object({
  instrument_id: z.string().regex(/^\w[\w-]{0,19}$/, "it has 1 to 20 letters, digits, _ and -"),
  dataroot: z.string().optional(),
  file_folders: z.array(z.string()).default([]),
  source_timeout: z.number().min(0.1).max(60).default(10),
  sources: z.looseObject({}).default({}),
});

const sourceSchema = z.object({
  url: z.string(),
  user: z.string().optional(),
  password_file: z.string().optional(),
  server_cert: z.string().optional(),
  http_url: z.string().optional(),
  http_cert: z.string().optional(),
  keywords: z.looseObject({}).default({}),
});

export interface SourceSettings {
  url: string;
  login: ConnectOptions;
  httpUrl?: string;
  httpCertificate?: string;
  keywords: KeywordRules;
}

export interface DaqSettings {
  instrument: string;
  dataRoot: string;
  /** Where a client's files and receivers may lie. */
  folders: string[];
  /** How long a source has for each request. */
  timeoutMs: number;
  sources: Map<string, SourceSettings>;
  notices: string[];
}

function checkHttpUrl(text: string, hasUser: boolean): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !["http:", "https:"].includes(url.protocol) || url.username || url.password)
    throw new Error("http_url looks like https://HOST:PORT, with no login");
  if (hasUser && url.protocol === "http:" && !isLoopback(hostOfUrl(url)))
    throw new Error("a password leaves this host only over https");
  return url.href.replace(/\/$/, "");
}

function readSource(file: ConfigSource, name: string, block: unknown): SourceSettings {
  const keys = ["cfg", "sources", name];
  file.check(keys, () => parseInput(z.object({ name: sourceNameSchema }), { name }));
  const given = file.check(keys, () => parseInput(sourceSchema, block ?? {}, name));
  const find = (key: "password_file" | "server_cert" | "http_cert"): string | undefined =>
    given[key] && file.requireFile([...keys, key], given[key]);
  const { user, http_url: httpUrl } = given;
  if (user && !given.server_cert) throw file.error([...keys, "user"], "logging in needs the source's server_cert");
  const keywords = readKeywordRules(given.keywords, (more, message) =>
    file.error([...keys, "keywords", ...more], message),
  );
  const odd = keywords.live.find(({ from }) => !parseNodeId(from));
  if (odd) throw file.error([...keys, "keywords", odd.name], `"${odd.from}" is no node id, such as ns=2;s=Airmass`);
  return {
    url: file.check([...keys, "url"], () => endpointOf(given.url)),
    login: { user, passwordFile: find("password_file"), serverCertificate: find("server_cert") },
    httpUrl: httpUrl && file.check([...keys, "http_url"], () => checkHttpUrl(httpUrl, Boolean(user))),
    httpCertificate: find("http_cert"),
    keywords,
  };
}

/** `dataRoot` is that of the command line, which wins. `usualRoot` is for a configuration that names none. */
export function readDaqSettings(path: string, dataRoot?: string, usualRoot = "data"): DaqSettings {
  const file = ConfigSource.fromFile(path, OCM);
  const cfg = file.parse(["cfg"], cfgSchema);
  const { dataroot: given } = cfg;
  const configured = given && file.check(["cfg", "dataroot"], () => resolve(file.folders[0], expandPath(given)));
  const root = resolve(dataRoot || configured || usualRoot);
  return {
    instrument: cfg.instrument_id,
    dataRoot: root,
    folders: [
      root,
      ...cfg.file_folders.map((folder, index) => file.requireFile(["cfg", "file_folders", index], folder)),
    ],
    timeoutMs: 1000 * cfg.source_timeout,
    sources: new Map(Object.entries(cfg.sources).map(([name, block]) => [name, readSource(file, name, block)])),
    notices: file.notices,
  };
}

/**
 * What is configured for a source that a client has named. A URL that the configuration does not have must be on
 * loopback, and gets no credentials.
 */
export function settingsOfSource({ sources }: DaqSettings, name: string, givenUrl?: string): SourceSettings {
  const named = sources.get(name);
  const url = givenUrl ? endpointOf(givenUrl) : named?.url;
  if (!url) throw new ArgumentError(`it is not in the configuration${suggestion(name, [...sources.keys()])}`);
  const configured = [named, ...sources.values()].find((each) => each?.url === url);
  if (configured) return configured;
  if (!isLoopback(hostOfUrl(url))) throw new ArgumentError(`${url} is neither on loopback nor in the configuration`);
  return { url, login: {}, keywords: named?.keywords ?? { fixedCards: [], live: [] } };
}
