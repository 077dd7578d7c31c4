// ESO's workspace: in-progress/<id>/ and archive/<id>/ with an acquisition's state, and result/ with the products.

import { closeSync, existsSync, openSync } from "node:fs";
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { codeOf, fileProblemOf, messageOf, UserError } from "../base/errors.js";
import { loadFileLock } from "../base/files/file-lock.js";
import { DRAFT_ENDING, replaceFile, sync } from "../base/files/replace-file.js";
import { fileNameOf } from "./merge/specification.js";
import { type DaqRecord, RECORD_VERSION } from "./record.js";

const STATUS = "status.json";
/** Space that is held back, so that a state can still be written when the disk is full. */
const RESERVE = { name: "reserve", bytes: 128 * 1024 };

export class Workspace {
  readonly resultFolder: string;
  readonly #root: string;
  #lock: number | undefined;

  constructor(dataRoot: string) {
    this.#root = join(dataRoot, "dpm");
    this.resultFolder = join(this.#root, "result");
  }

  /** Makes the folders, and keeps any other server out of them. */
  async open(): Promise<void> {
    try {
      for (const name of ["in-progress", "archive", "result"]) await mkdir(join(this.#root, name), { recursive: true });
      this.#lock = openSync(join(this.#root, "lock"), "a");
    } catch (error) {
      throw new UserError(`cannot use the workspace ${this.#root}: ${fileProblemOf(error)}`);
    }
    if ((await loadFileLock())?.(this.#lock) === false)
      throw new UserError(`another daqOcmServer uses the workspace ${this.#root}`);
  }

  close(): void {
    if (this.#lock !== undefined) closeSync(this.#lock);
    this.#lock = undefined;
  }

  /** A path in the folder of an acquisition that is in progress. */
  pathOf(id: string, ...names: string[]): string {
    return join(this.#root, "in-progress", id, ...names);
  }

  resultOf(record: Pick<DaqRecord, "prefix" | "fileId">): string {
    return join(this.resultFolder, fileNameOf(record));
  }

  has(id: string): boolean {
    return existsSync(this.pathOf(id)) || existsSync(this.#archiveOf(id));
  }

  async create(record: DaqRecord): Promise<void> {
    const folder = this.pathOf(record.id);
    try {
      for (const name of ["sources", "logs"]) await mkdir(join(folder, name), { recursive: true });
      await writeFile(join(folder, RESERVE.name), Buffer.alloc(RESERVE.bytes));
      await replaceFile(join(folder, STATUS), JSON.stringify(record));
      await sync(dirname(folder));
    } catch (error) {
      await rm(folder, { recursive: true, force: true }).catch(() => {});
      throw new UserError(`cannot write into the workspace ${this.#root}: ${fileProblemOf(error)}`);
    }
  }

  save(record: DaqRecord): Promise<void> {
    return this.write(record.id, STATUS, record);
  }

  async write(id: string, name: string, data: unknown): Promise<void> {
    const replace = (): Promise<void> => replaceFile(this.pathOf(id, name), `${JSON.stringify(data, undefined, 1)}\n`);
    await replace()
      .catch(async (error) => {
        if (codeOf(error) !== "ENOSPC" && codeOf(error) !== "EDQUOT") throw error;
        await rm(this.pathOf(id, RESERVE.name), { force: true });
        await replace();
      })
      .catch((error) => {
        throw new UserError(`cannot write ${this.pathOf(id, name)}: ${fileProblemOf(error)}`);
      });
  }

  async read<Data>(id: string, name: string): Promise<Data> {
    return JSON.parse(await readFile(this.pathOf(id, name), "utf8"));
  }

  writeQueue(ids: string[]): Promise<void> {
    return replaceFile(join(this.#root, "queue.json"), `${JSON.stringify(ids)}\n`);
  }

  async archive(id: string): Promise<void> {
    await rm(this.pathOf(id, RESERVE.name), { force: true });
    await rename(this.pathOf(id), this.#archiveOf(id));
  }

  /** Undefined if there is none of that id. */
  async readArchived(id: string): Promise<DaqRecord | undefined> {
    return existsSync(this.#archiveOf(id)) ? this.#readRecord(this.#archiveOf(id), id) : undefined;
  }

  /** The newest first. */
  async readRecentlyArchived(count: number): Promise<DaqRecord[]> {
    const dated: [id: string, timeMs: number][] = [];
    for (const id of await readdir(this.#archiveOf("")))
      dated.push([id, (await stat(this.#archiveOf(id)).catch(() => undefined))?.mtimeMs ?? 0]);
    const recent = dated.sort((one, other) => other[1] - one[1]).slice(0, count);
    return (await Promise.all(recent.map(([id]) => this.readArchived(id).catch(() => [])))).flatMap(
      (each) => each ?? [],
    );
  }

  /** The oldest first. A folder that cannot be read is left as it is, with a problem under its name. */
  async readInProgress(only?: string[]): Promise<{ records: DaqRecord[]; problems: Map<string, string> }> {
    const records: DaqRecord[] = [];
    const problems = new Map<string, string>();
    for (const entry of await readdir(this.pathOf(""), { withFileTypes: true })) {
      if (!entry.isDirectory() || only?.includes(entry.name) === false) continue;
      const folder = this.pathOf(entry.name);
      try {
        const ownNames = ["sources", "logs", RESERVE.name, STATUS + DRAFT_ENDING];
        const names = await readdir(folder, { recursive: true });
        // A server that ended while it made the folder had not begun the acquisition.
        if (names.every((name) => ownNames.includes(name))) await rm(folder, { recursive: true });
        else records.push(await this.#readRecord(folder, entry.name));
      } catch (error) {
        problems.set(entry.name, messageOf(error));
      }
    }
    return {
      records: records.sort((one, other) => one.fileId.slice(-23).localeCompare(other.fileId.slice(-23))),
      problems,
    };
  }

  #archiveOf(id: string): string {
    return join(this.#root, "archive", id);
  }

  async #readRecord(folder: string, id: string): Promise<DaqRecord> {
    try {
      const record: DaqRecord = JSON.parse(await readFile(join(folder, STATUS), "utf8"));
      if (record.version !== RECORD_VERSION)
        throw new Error(`its version is ${record.version}, and not ${RECORD_VERSION}`);
      if (record.id !== id || !Array.isArray(record.sources)) throw new Error(`it is not the state of ${id}`);
      return record;
    } catch (error) {
      throw new UserError(`cannot read ${join(folder, STATUS)}: ${fileProblemOf(error)}`);
    }
  }
}
