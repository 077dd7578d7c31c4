import { existsSync, readdirSync } from "node:fs";
import { mkdir, readdir, rm, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { ArgumentError, codeOf, fileProblemOf, UserError } from "../../base/errors.js";
import { replaceFile } from "../../base/files/replace-file.js";
import { FILE_STEM, suggestion } from "../../base/input/names.js";

const ENDING = ".yaml";

export interface StoredSetup {
  name: string;
  /** When it was saved, in Unix seconds. */
  time: number;
}

function namesAmong(entries: string[]): string[] {
  const stems = entries.filter((entry) => entry.endsWith(ENDING)).map((entry) => basename(entry, ENDING));
  return stems.filter((stem) => FILE_STEM[0].test(stem)).sort();
}

/** The folder of one server's setups. */
export class SetupStore {
  readonly #folder: string;

  constructor(dataRoot: string, serverId: string) {
    this.#folder = join(dataRoot, "setups", serverId);
  }

  /** Throws for a name that is a path. */
  pathOf(name: string): string {
    const [pattern, rule] = FILE_STEM;
    const stem = name.replace(/\.yaml$/, "");
    if (stem === "" || !pattern.test(stem)) throw new ArgumentError(rule);
    return join(this.#folder, stem + ENDING);
  }

  /** Throws if there is no such setup. */
  find(name: string): string {
    const path = this.pathOf(name);
    if (existsSync(path)) return path;
    const names = existsSync(this.#folder) ? namesAmong(readdirSync(this.#folder)) : [];
    throw new ArgumentError(`there is no setup ${name}${suggestion(name, names)}`);
  }

  async list(): Promise<StoredSetup[]> {
    const entries = await readdir(this.#folder).catch((error) => {
      if (codeOf(error) === "ENOENT") return [];
      throw new UserError(`cannot read ${this.#folder}: ${fileProblemOf(error)}`);
    });
    const setups: StoredSetup[] = [];
    for (const name of namesAmong(entries)) {
      const file = await stat(join(this.#folder, name + ENDING)).catch(() => undefined);
      if (file?.isFile()) setups.push({ name, time: file.mtimeMs / 1000 });
    }
    return setups;
  }

  /** Returns the file's path. Two writes of one name must not overlap. */
  async write(name: string, text: string): Promise<string> {
    const path = this.pathOf(name);
    try {
      await mkdir(this.#folder, { recursive: true });
      await replaceFile(path, text);
      return path;
    } catch (error) {
      throw new UserError(`cannot write ${path}: ${fileProblemOf(error)}`);
    }
  }

  async delete(name: string): Promise<void> {
    const path = this.find(name);
    await rm(path).catch((error) => {
      throw new UserError(`cannot delete ${path}: ${fileProblemOf(error)}`);
    });
  }
}
