// Brings the sources' files into the workspace. A file gets its name there only when it is whole and has been checked.

import { lstat, realpath, rename, rm } from "node:fs/promises";
import { codeOf, fileProblemOf, messageOf, UserError } from "../../base/errors.js";
import { fingerprintOf } from "../../base/files/fingerprint.js";
import { sync } from "../../base/files/replace-file.js";
import type { FileDescription } from "../../base/protocol/rec-status.js";
import { required } from "../../base/types.js";
import type { Daq } from "../daq.js";
import { exists, linkOrCopy } from "../files.js";
import { verifyOnThread } from "../merge/thread.js";
import { permittedPath } from "../permitted-paths.js";
import { recordingOf, sourceIn } from "../record.js";
import { settingsOfSource } from "../settings.js";
import { SOURCES, type SourceFile } from "./describe.js";
import { download } from "./download.js";
import { sourceObstacle } from "./obstacle.js";

/** A link to a camera's own file has a name of its own, so that no download ever appends to it. */
const LOCAL = ".local";
const FETCHED = ".part";

async function isVeryFile(path: string, { bytes, digest }: FileDescription): Promise<boolean> {
  const found = await fingerprintOf(path).catch(() => undefined);
  return found !== undefined && found.bytes === bytes && found.digest === digest;
}

class Collector {
  constructor(
    private readonly daq: Daq,
    private readonly signal: AbortSignal,
  ) {}

  async collect(): Promise<void> {
    const { workspace } = this.daq.context;
    const all = await workspace.read<SourceFile[]>(this.daq.record.id, SOURCES);
    let wanted: SourceFile[] = [];
    for (const file of all) if (!(await exists(this.#pathOf(file)))) wanted.push(file);
    if (await this.#askForFingerprints(wanted)) await workspace.write(this.daq.record.id, SOURCES, all);
    // A local file that turns out to be damaged may be only a copy of the camera's.
    for (const mayBeLocal of [true, false]) {
      const drafts = new Map<string, SourceFile>();
      for (const file of wanted) drafts.set(await this.#bring(file, mayBeLocal), file);
      const recorded = [...drafts].flatMap(([draft, file]) => (file.recorded ? [draft] : []));
      const faults = new Map((await verifyOnThread(recorded, this.signal)).map(({ path, problem }) => [path, problem]));
      for (const [draft, file] of drafts) await (faults.has(draft) ? rm(draft) : rename(draft, this.#pathOf(file)));
      wanted = [...faults].map(([draft, problem]) => {
        const file = required(drafts.get(draft), draft);
        if (draft.endsWith(LOCAL) && this.#settingsOf(file).httpUrl) return file;
        throw this.#failure(file, problem);
      });
    }
    await sync(workspace.pathOf(this.daq.record.id, "sources"));
  }

  #pathOf({ path }: SourceFile): string {
    return this.daq.context.workspace.pathOf(this.daq.record.id, path);
  }

  #settingsOf({ sourceName }: SourceFile): ReturnType<typeof settingsOfSource> {
    return settingsOfSource(this.daq.context.settings, sourceName, sourceIn(this.daq.record, sourceName).url);
  }

  #failure({ location, sourceName }: SourceFile, problem: string): UserError {
    return sourceObstacle(sourceName, `cannot collect ${location} of ${sourceName}: ${problem}`);
  }

  /** For files that their camera could not read when the recording ended. Returns whether it has asked. */
  async #askForFingerprints(files: SourceFile[]): Promise<boolean> {
    const unknown = files.filter(({ recorded }) => recorded && !recorded.digest && !recorded.replaced);
    for (const name of new Set(unknown.map(({ sourceName }) => sourceName))) {
      const source = sourceIn(this.daq.record, name);
      const listing = await this.daq.context
        .remoteOf(source)
        .listFiles(recordingOf(source), this.daq.record.absTime)
        .catch((error) => {
          throw sourceObstacle(name, `cannot ask ${name} for its files: ${messageOf(error)}`);
        });
      const byPath = new Map(listing?.files.map((each) => [each.path, each]));
      for (const file of unknown.filter(({ sourceName }) => sourceName === name))
        file.recorded = byPath.get(file.location) ?? file.recorded;
    }
    return unknown.length > 0;
  }

  /** Returns the draft's path. */
  async #bring(file: SourceFile, mayBeLocal: boolean): Promise<string> {
    this.signal.throwIfAborted();
    const { location, recorded } = file;
    const local = this.#pathOf(file) + LOCAL;
    const fetched = this.#pathOf(file) + FETCHED;
    try {
      await rm(local, { force: true });
      if (!recorded) await this.#takeLocal(permittedPath(location, this.daq.context.settings.folders), local);
      else if (mayBeLocal && (await isVeryFile(location, recorded)))
        await this.#takeLocal(await realpath(location), local);
      else return await this.#fetch(file, recorded, fetched);
      return local;
    } catch (error) {
      await rm(local, { force: true });
      const failure = this.#failure(file, fileProblemOf(error));
      if (codeOf(error) !== "ENOSPC" && codeOf(error) !== "EDQUOT") throw failure;
      // What has come so far would keep the disk full. That is no fault of the source, so nothing may give it up.
      await rm(fetched, { force: true });
      throw new UserError(failure.message);
    }
  }

  async #takeLocal(path: string, draft: string): Promise<void> {
    if (!(await lstat(path)).isFile()) throw new UserError("it is not a regular file");
    await linkOrCopy(path, draft);
  }

  async #fetch(file: SourceFile, recorded: FileDescription, part: string): Promise<string> {
    const source = this.#settingsOf(file);
    const { timeoutMs } = this.daq.context.settings;
    if (recorded.replaced) throw new UserError("a later recording has written over it");
    if (recorded.bytes === undefined) throw new UserError("its camera cannot read it");
    if (!source.httpUrl) throw new UserError("this host does not have that file, and the source has no http_url");
    await download({
      source,
      name: String(recorded.name),
      bytes: recorded.bytes,
      part,
      timeoutMs,
      signal: this.signal,
    });
    if (!(await isVeryFile(part, recorded))) {
      await rm(part, { force: true });
      throw new UserError("what has come does not match the checksum of the file that was recorded");
    }
    await sync(part);
    return part;
  }
}

/** Collects the files that are not in the workspace yet. */
export function collect(daq: Daq, signal: AbortSignal): Promise<void> {
  return new Collector(daq, signal).collect();
}
