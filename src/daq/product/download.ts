import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { open, stat } from "node:fs/promises";
import { get as getHttp, type IncomingMessage } from "node:http";
import { get as getHttps, type RequestOptions } from "node:https";
import { setTimeout as sleep } from "node:timers/promises";
import { checkServerIdentity } from "node:tls";
import { codeOf, messageOf, UserError } from "../../base/errors.js";
import { readPassword } from "../../base/protocol/access.js";
import type { SourceSettings } from "../settings.js";

/** A download is given up after this many breaks in a row that brought no byte. */
const MAX_FRUITLESS_TRIES = 3;
const RETRY_MS = 500;
const BUSY = 503;
const ANOTHER_FILE = "it has another file of that name";

export interface Download {
  source: SourceSettings;
  /** Under the camera's data root. */
  name: string;
  bytes: number;
  /** The file to write. What it has already is kept. */
  part: string;
  timeoutMs: number;
  signal: AbortSignal;
}

/** `http_cert` is the server's authority, or its very certificate, which then need not name the host. */
function trustOf({ httpCertificate }: SourceSettings): RequestOptions {
  if (!httpCertificate) return {};
  const ca = readFileSync(httpCertificate);
  return {
    ca,
    checkServerIdentity: (host, peer) =>
      peer.raw.equals(new X509Certificate(ca).raw) ? undefined : checkServerIdentity(host, peer),
  };
}

async function fetchRest({ source, name, bytes, part, timeoutMs, signal }: Download, start: number): Promise<void> {
  const { user, passwordFile } = source.login;
  // As one segment of the path, a name cannot lead to another route.
  const url = `${source.httpUrl}/api/recordings/${encodeURIComponent(name)}`;
  const request = (url.startsWith("https:") ? getHttps : getHttp)(url, {
    ...trustOf(source),
    auth: user && `${user}:${readPassword(passwordFile)}`,
    headers: { range: `bytes=${start}-` },
    timeout: timeoutMs,
    signal,
  });
  request
    .on("error", () => {})
    .on("timeout", () => request.destroy(new Error(`nothing came for ${timeoutMs / 1000} s`)));
  const [response]: IncomingMessage[] = await once(request, "response");
  const { statusCode, statusMessage, headers } = response;
  // A server or a proxy may ignore the range, and send the whole file.
  const first = statusCode === 200 ? 0 : start;
  const isFile = statusCode === 200 || statusCode === 206;
  const isOtherRange = statusCode === 206 && headers["content-range"] !== `bytes ${start}-${bytes - 1}/${bytes}`;
  if (!isFile || isOtherRange || Number(headers["content-length"] ?? bytes - first) !== bytes - first) {
    request.destroy();
    const problem = isFile ? ANOTHER_FILE : `it answers ${statusCode} ${statusMessage}`;
    throw statusCode === BUSY ? new Error(problem) : new UserError(problem);
  }
  // A pipeline would report a break before its last write had ended, and the next try would ask for the wrong bytes.
  const file = await open(part, "a");
  try {
    let position = first;
    for await (const chunk of response) {
      if (position + chunk.length > bytes) throw new UserError(ANOTHER_FILE);
      await file.writeFile(chunk.subarray(Math.max(0, start - position)));
      position += chunk.length;
    }
  } finally {
    request.destroy();
    await file.close();
  }
}

/** Fetches a recording over the camera's HTTP route, and resumes after each break. It follows no redirect. */
export async function download(job: Download): Promise<void> {
  const sizeSoFar = async (): Promise<number> => (await stat(job.part).catch(() => undefined))?.size ?? 0;
  for (let [size, tries] = [await sizeSoFar(), 0]; size < job.bytes; ) {
    const failure = await fetchRest(job, size).then(
      () => new Error("it sends nothing"),
      (error) => error,
    );
    job.signal.throwIfAborted();
    if (["ENOSPC", "EDQUOT"].includes(codeOf(failure) ?? "")) throw failure;
    const grown = await sizeSoFar();
    [size, tries] = [grown, grown > size ? 0 : tries + 1];
    if (failure instanceof UserError || tries === MAX_FRUITLESS_TRIES)
      throw new UserError(`${job.source.httpUrl}: ${messageOf(failure)}`);
    if (tries > 0) await sleep(RETRY_MS, undefined, { signal: job.signal });
  }
}
