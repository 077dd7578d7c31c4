import { constants, type Stats } from "node:fs";
import { type FileHandle, lstat, open, readdir, realpath } from "node:fs/promises";
import type { IncomingHttpHeaders } from "node:http";
import { basename, extname, join, relative } from "node:path";
import type { FileKind } from "../base/protocol/rec-status.js";
import { BLOCK_BYTES } from "../fits/header.js";
import { attachment, HttpError, type Reply } from "./backend.js";
import type { RecordingEntry } from "./protocol.js";

const ROUTE = "/api/recordings";
const FITS: FileKind = { extension: ".fits", mediaType: "image/fits" };
const FITS_START = "SIMPLE  =";
const MAX_DEPTH = 4;
const PAGE_ENTRIES = 1000;
/** For so long the later pages come from the same listing as the first, so that new files do not shift them. */
const LISTING_LIFE_MS = 30_000;
const STATS_AT_ONCE = 64;
const MAX_DOWNLOADS = 8;
const CHUNK_BYTES = 512 * 1024;

/** Where recordings lie, and how they are known. FITS files always count. */
export interface RecordingSource {
  dataRoot(): string;
  kinds?(): FileKind[];
  /** The paths that recorders have reported, which count whatever their names end in. */
  reportedFiles?(): Iterable<string>;
}

/** The kind of the file with this path from the data root, or undefined if it is no recording. */
type KindFinder = (name: string) => FileKind | undefined;

function kindFinderOf(source: RecordingSource): KindFinder {
  const kinds = [FITS, ...(source.kinds?.() ?? [])];
  const root = source.dataRoot();
  const reported = new Set([...(source.reportedFiles?.() ?? [])].map((path) => relative(root, path)));
  return (name) => {
    if (basename(name).startsWith(".")) return undefined;
    const kind = kinds.find(({ extension }) => name.toLowerCase().endsWith(extension.toLowerCase()));
    return kind ?? (reported.has(name) ? { extension: extname(name) } : undefined);
  };
}

/** Other formats get their final names only when they are whole. FITS files also come from other programs. */
function isWholeFile(stats: Stats | undefined, kind: FileKind | undefined): stats is Stats {
  return stats?.isFile() === true && (kind !== FITS || (stats.size > 0 && stats.size % BLOCK_BYTES === 0));
}

/** Links are not followed. */
async function list(root: string, kindOf: KindFinder, folder = "", depth = 1): Promise<RecordingEntry[]> {
  const entries = await readdir(join(root, folder), { withFileTypes: true }).catch(() => []);
  const names = entries.map(({ name }) => folder + name).filter(kindOf);
  const lists: RecordingEntry[][] = [];
  for (let first = 0; first < names.length; first += STATS_AT_ONCE) {
    const found = names.slice(first, first + STATS_AT_ONCE).map(async (name) => {
      const stats = await lstat(join(root, name)).catch(() => undefined);
      return isWholeFile(stats, kindOf(name)) ? [{ name, bytes: stats.size, time: stats.mtimeMs / 1000 }] : [];
    });
    lists.push((await Promise.all(found)).flat());
  }
  for (const entry of depth < MAX_DEPTH ? entries : [])
    if (entry.isDirectory() && !entry.name.startsWith("."))
      lists.push(await list(root, kindOf, `${folder}${entry.name}/`, depth + 1));
  return lists.flat();
}

function countIn(query: URLSearchParams, name: string, fallback: number): number {
  const text = query.get(name) ?? String(fallback);
  if (!/^\d{1,9}$/.test(text)) throw new HttpError(400, `${name} has to be a whole number`);
  return Number(text);
}

interface OpenRecording {
  file: FileHandle;
  stats: Stats;
  kind: FileKind;
}

/** Undefined unless the name leads to a finished recording without passing any link. */
async function openInside(source: RecordingSource, name: string): Promise<OpenRecording | undefined> {
  const kind = kindFinderOf(source)(name);
  const parts = name.split("/");
  if (parts.some((part) => /^(\.|$)|[\\\0]/.test(part)) || !kind) return undefined;
  const path = join(await realpath(source.dataRoot()), name);
  // Without O_NONBLOCK, opening a named pipe would wait for a writer.
  const file = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    // The path is checked after the opening, so that a link which comes in between gains nothing.
    const [stats, real, named] = await Promise.all([file.stat(), realpath(path), lstat(path)]);
    if (real === path && named.ino === stats.ino && named.dev === stats.dev && isWholeFile(stats, kind)) {
      const { buffer } = await file.read(Buffer.alloc(FITS_START.length), 0, FITS_START.length, 0);
      if (kind !== FITS || buffer.toString("latin1") === FITS_START) return { file, stats, kind };
    }
  } catch {
    // It has gone meanwhile.
  }
  await file.close();
  return undefined;
}

/** The first and the last byte, or undefined for the whole file. Several ranges at once count as none. */
function rangeOf(header: string | undefined, size: number): { start: number; end: number } | undefined {
  const [, from, to] = /^bytes=(\d*)-(\d*)$/i.exec(header?.trim() ?? "") ?? [];
  if (!from && !to) return undefined;
  if (!from) return { start: Math.max(0, size - Number(to)), end: size - 1 };
  return to && Number(to) < Number(from)
    ? undefined
    : { start: Number(from), end: Math.min(size - 1, to ? Number(to) : size) };
}

function refusal(status: number, error: string, headers?: Reply["headers"]): Reply {
  return { status, type: "application/json", body: JSON.stringify({ error }), headers };
}

function beyondTheEnd(size: number): Reply {
  return refusal(416, `the file has ${size} bytes`, { "content-range": `bytes */${size}` });
}

/** The answer in place of the file, if the request's conditions call for one. Only If-None-Match takes a weak tag. */
function unmetCondition(
  { "if-match": wanted, "if-none-match": known }: IncomingHttpHeaders,
  etag: string,
): Reply | undefined {
  const names = (list: string): boolean => list.split(",").some((tag) => ["*", etag].includes(tag.trim()));
  if (wanted !== undefined && !names(wanted)) return refusal(412, "it is another file by now", { etag });
  if (known !== undefined && names(known.replaceAll("W/", ""))) return refusal(304, "", { etag });
}

/** Lists and serves the finished recordings under a data root. */
export class RecordingRoutes {
  #listing: { root: string; entries: Promise<RecordingEntry[]>; isDone?: boolean } | undefined;
  #expiry: NodeJS.Timeout | undefined;
  #downloads = 0;

  constructor(private readonly source: RecordingSource) {}

  /** Undefined for a path that is not one of these routes. */
  async get({ pathname, searchParams }: URL, headers: IncomingHttpHeaders): Promise<Reply | undefined> {
    if (pathname === ROUTE) return this.#page(searchParams);
    return pathname.startsWith(`${ROUTE}/`) ? this.#download(pathname.slice(ROUTE.length + 1), headers) : undefined;
  }

  async #page(query: URLSearchParams): Promise<Reply> {
    const offset = countIn(query, "offset", 0);
    const limit = Math.min(PAGE_ENTRIES, countIn(query, "limit", PAGE_ENTRIES));
    const entries = await this.#entries(offset > 0);
    const hasMore = limit > 0 && offset + limit < entries.length;
    const next = hasMore && { link: `<${ROUTE}?offset=${offset + limit}&limit=${limit}>; rel="next"` };
    const body = JSON.stringify(entries.slice(offset, offset + limit));
    return { type: "application/json", body, headers: { "x-total-count": String(entries.length), ...next } };
  }

  /** One listing runs at a time, however many ask. */
  #entries(mayBeOld: boolean): Promise<RecordingEntry[]> {
    const root = this.source.dataRoot();
    const last = this.#listing;
    if (last?.root === root && (!last.isDone || mayBeOld)) return last.entries;
    const newestFirst = (one: RecordingEntry, other: RecordingEntry): number =>
      other.time - one.time || (one.name < other.name ? 1 : -1);
    const listing: NonNullable<typeof last> = {
      root,
      entries: list(root, kindFinderOf(this.source)).then((entries) => entries.sort(newestFirst)),
    };
    this.#listing = listing;
    void listing.entries.then(() => {
      listing.isDone = true;
      clearTimeout(this.#expiry);
      this.#expiry = setTimeout(() => (this.#listing = undefined), LISTING_LIFE_MS).unref();
    });
    return listing.entries;
  }

  async #download(encodedName: string, request: IncomingHttpHeaders): Promise<Reply> {
    if (this.#downloads >= MAX_DOWNLOADS) throw new HttpError(503, `${MAX_DOWNLOADS} downloads are running already`);
    this.#downloads++;
    const found = await (async () => openInside(this.source, decodeURIComponent(encodedName)))().catch(() => undefined);
    if (!found) {
      this.#downloads--;
      throw new HttpError(404, "there is no such recording");
    }
    const { file, stats, kind } = found;
    const { size } = stats;
    const etag = `"${stats.ino}-${size}-${stats.mtimeMs}"`;
    const range = rangeOf((request["if-range"] ?? etag) === etag ? request.range : undefined, size);
    const { start = 0, end = size - 1 } = range ?? {};
    const answer = unmetCondition(request, etag) ?? (range && start > end ? beyondTheEnd(size) : undefined);
    if (answer) {
      this.#downloads--;
      await file.close();
      return answer;
    }
    const headers = {
      etag,
      "accept-ranges": "bytes",
      "content-length": String(end - start + 1),
      ...(range && { "content-range": `bytes ${start}-${end}/${size}` }),
      ...attachment(basename(decodeURIComponent(encodedName))),
    };
    const body = file
      .createReadStream({ start, end: Math.max(end, 0), highWaterMark: CHUNK_BYTES })
      .once("close", () => this.#downloads--);
    return { status: range ? 206 : 200, type: kind.mediaType ?? "application/octet-stream", body, headers };
  }
}
