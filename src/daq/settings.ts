import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { messageOf } from "../base/errors.js";
import { isLoopback } from "../base/hosts.js";
import { expandPath, findConfiguration, searchFolders } from "../base/input/path-expansion.js";
import { childOf, isRecord, type KeyPath } from "../base/input/plain-data.js";
import { InputError, parseInput } from "../base/input/schema.js";
import { YamlFile } from "../base/input/yaml-file.js";
import { z } from "../base/zod.js";
import { type KeywordRules, readKeywordRules } from "../fits/keyword-rules.js";
import type { ConnectOptions } from "../opcua/client/camera.js";
import { parseNodeId } from "../opcua/namespace/text-forms.js";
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

/** A configuration's `cfg` block, of which ESO's flat keys such as `cfg.instrument_id` are a part too. */
class CfgFile {
  readonly cfg: Record<string, unknown>;
  readonly #file: YamlFile;

  constructor(path: string) {
    this.#file = new YamlFile(findConfiguration(path));
    const { data } = this.#file;
    if (!isRecord(data)) throw this.#file.error([], "a configuration begins with `cfg:`");
    const block = childOf(data, "cfg") ?? {};
    if (!isRecord(block)) throw this.error([], "cfg has to be a mapping");
    this.cfg = block;
    for (const [key, value] of Object.entries(data).filter(([each]) => each.toLowerCase() !== "cfg")) {
      const [first, ...keys] = key.split(".");
      if (first.toLowerCase() !== "cfg" || keys.includes("__proto__"))
        throw this.#file.error([key], `unknown key "${key}"; all keys stand under "cfg"`);
      const parent = keys.slice(0, -1).reduce<unknown>((above, name) => {
        if (isRecord(above) && childOf(above, name) === undefined) above[name] = {};
        return childOf(above, name);
      }, block);
      const name = keys.at(-1) as string;
      if (!isRecord(parent) || childOf(parent, name) !== undefined)
        throw this.#file.error([key], `"${key}" is repeated`);
      parent[name] = value;
    }
  }

  error(keys: KeyPath, message: string): Error {
    const flatKeyOf = (length: number): string => ["cfg", ...keys.slice(0, length)].join(".");
    const length = keys.findLastIndex((_, last) => childOf(this.#file.data, flatKeyOf(last + 1)) !== undefined) + 1;
    return this.#file.error([flatKeyOf(length), ...keys.slice(length)], message);
  }

  /** Runs a check of the value at the keys, and adds its file and line to a refusal. */
  at<Result>(keys: KeyPath, check: () => Result): Result {
    try {
      return check();
    } catch (error) {
      throw this.error(error instanceof InputError ? [...keys, ...error.keys] : keys, messageOf(error));
    }
  }

  resolve(keys: KeyPath, path: string): string {
    return this.at(keys, () => resolve(dirname(this.#file.path), expandPath(path)));
  }

  find(keys: KeyPath, path: string): string {
    const places = searchFolders([dirname(this.#file.path)]);
    const found = this.at(keys, () => places.map((folder) => resolve(folder, expandPath(path))).find(existsSync));
    if (found) return found;
    throw this.error(keys, `cannot read ${path}: no such file beside the configuration or in $CFGPATH`);
  }
}

function checkHttpUrl(text: string, hasUser: boolean): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !["http:", "https:"].includes(url.protocol) || url.username || url.password)
    throw new Error("http_url looks like https://HOST:PORT, with no login");
  if (hasUser && url.protocol === "http:" && !isLoopback(url.hostname.replace(/[[\]]/g, "")))
    throw new Error("a password leaves this host only over https");
  return url.href.replace(/\/$/, "");
}

function readSource(file: CfgFile, name: string, block: unknown): SourceSettings {
  const keys = ["sources", name];
  file.at(keys, () => parseInput(z.object({ name: sourceNameSchema }), { name }));
  const given = file.at(keys, () => parseInput(sourceSchema, block ?? {}, name));
  const find = (key: "password_file" | "server_cert" | "http_cert"): string | undefined =>
    given[key] && file.find([...keys, key], given[key]);
  const { user, http_url: httpUrl } = given;
  if (user && !given.server_cert) throw file.error([...keys, "user"], "logging in needs the source's server_cert");
  const keywords = readKeywordRules(given.keywords, (more, message) =>
    file.error([...keys, "keywords", ...more], message),
  );
  const odd = keywords.live.find(({ from }) => !parseNodeId(from));
  if (odd) throw file.error([...keys, "keywords", odd.name], `"${odd.from}" is no node id, such as ns=2;s=Airmass`);
  return {
    url: file.at([...keys, "url"], () => endpointOf(given.url)),
    login: { user, passwordFile: find("password_file"), serverCertificate: find("server_cert") },
    httpUrl: httpUrl && file.at([...keys, "http_url"], () => checkHttpUrl(httpUrl, Boolean(user))),
    httpCertificate: find("http_cert"),
    keywords,
  };
}

/** `dataRoot` is that of the command line, which wins. */
export function readDaqSettings(path: string, dataRoot?: string): DaqSettings {
  const file = new CfgFile(path);
  const ignored = Object.keys(file.cfg).filter((key) => IGNORED.includes(key.toLowerCase()));
  const ours = Object.entries(file.cfg).filter(([key]) => !ignored.includes(key));
  const cfg = file.at([], () => parseInput(cfgSchema, Object.fromEntries(ours), "cfg"));
  const configured = cfg.dataroot && file.resolve(["dataroot"], cfg.dataroot);
  const root = resolve(dataRoot || configured || process.env.DATAROOT || "data");
  return {
    instrument: cfg.instrument_id,
    dataRoot: root,
    folders: [root, ...cfg.file_folders.map((folder, index) => file.find(["file_folders", index], folder))],
    timeoutMs: 1000 * cfg.source_timeout,
    sources: new Map(Object.entries(cfg.sources).map(([name, block]) => [name, readSource(file, name, block)])),
    notices:
      ignored.length > 0 ? [`these keys are for ESO's infrastructure, and are ignored: ${ignored.join(", ")}`] : [],
  };
}
