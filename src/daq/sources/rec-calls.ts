// A camera's `rec` methods, for one recording by its id. A recording that the camera does not know gives undefined.
import { basename } from "node:path";
import { ArgumentError, messageOf, UserError } from "../../base/errors.js";
import { fingerprintOf } from "../../base/files/fingerprint.js";
import { hostOfUrl, isLoopback } from "../../base/hosts.js";
import type { FileDescription, RecFiles, RecStatus, RecWaitStatus } from "../../base/protocol/rec-status.js";
import { recordedFactsOf } from "../../fits/input/recorded-files.js";
import type { CameraClient } from "../../opcua/client/client.js";

const FIRST_RELEASE_PAGE_FILES = 200;

function unlessUnknown(error: unknown): undefined {
  if (!(error instanceof ArgumentError) && !/there (is|has been) no recording/.test(messageOf(error))) throw error;
}

export class RecCalls {
  constructor(protected readonly camera: CameraClient) {}

  /** Throws if the camera cannot serve such an acquisition. */
  checkFitness(_url: string, _seconds: number | undefined): void {}

  async call<Reply>(method: string, argument?: object | string): Promise<Reply> {
    const inputs = argument === undefined ? [] : [typeof argument === "string" ? argument : JSON.stringify(argument)];
    const [reply] = await this.camera.call(`rec.${method}`, ...inputs);
    return JSON.parse(reply === "OK" ? "null" : String(reply));
  }

  status(id: string): Promise<RecStatus | undefined> {
    return this.call<RecStatus>("RecStatus", { id, files: false }).catch(unlessUnknown);
  }

  async wait(id: string, timeout: number): Promise<RecStatus | undefined> {
    return (await this.call<RecWaitStatus>("RecWait", { id, timeout, files: false }).catch(unlessUnknown))?.recStatus;
  }

  stop(id: string): Promise<RecStatus | undefined> {
    return this.call<RecStatus>("RecStop", id).catch(unlessUnknown);
  }

  /** Whether its files are gone. */
  async abort(id: string): Promise<boolean> {
    if (!(await this.status(id))) return false;
    await this.call("RecAbort", id);
    return true;
  }

  /** `since` has a camera look on its disk for a recording that it has forgotten. Not every release can. */
  describe(id: string, offset: number, since?: number): Promise<RecFiles<FileDescription> | undefined> {
    return this.call<RecFiles<FileDescription>>("DescribeFiles", { id, offset, since }).catch(unlessUnknown);
  }
}

/** The first release knows only "the active recording" in most methods, and neither describes nor serves its files. */
class FirstReleaseCalls extends RecCalls {
  override checkFitness(url: string, seconds: number | undefined): void {
    const what = "it is a camera of the first release, which";
    if (seconds) throw new UserError(`${what} cannot record for a duration; give a number of frames, or upgrade it`);
    if (!isLoopback(hostOfUrl(url)))
      throw new UserError(`${what} cannot send its files to another host; upgrade it, or reach it on loopback`);
  }

  override status(id: string): Promise<RecStatus | undefined> {
    return this.call<RecStatus>("RecStatus", id).catch(unlessUnknown);
  }

  override async wait(id: string, timeout: number): Promise<RecStatus | undefined> {
    if (await this.#isActive(id)) await this.call("RecWait", { timeout });
    return this.status(id);
  }

  override async stop(id: string): Promise<RecStatus | undefined> {
    // It may end by itself in between, and the status then tells that.
    if (await this.#isActive(id)) await this.call("RecStop").catch(() => {});
    return this.status(id);
  }

  override async abort(id: string): Promise<boolean> {
    if (!(await this.#isActive(id))) return false;
    await this.call("RecAbort");
    return true;
  }

  /** A file under the camera's path is its very file if it has the recording's id, which no other recording has. */
  override async describe(id: string, offset: number): Promise<RecFiles<FileDescription> | undefined> {
    const paths = (await this.status(id))?.dpFiles;
    if (!paths) return undefined;
    const files: FileDescription[] = [];
    for (const path of paths.slice(offset, offset + FIRST_RELEASE_PAGE_FILES))
      files.push({ path, name: basename(path), ...(recordedFactsOf(path, id) && (await fingerprintOf(path))) });
    return { id, offset, total: paths.length, files };
  }

  async #isActive(id: string): Promise<boolean> {
    return (await this.status(id))?.status === "Active";
  }
}

export function recCallsOf(camera: CameraClient): RecCalls {
  if (!camera.has("rec.RecStart")) throw new UserError("it has no method rec.RecStart, so it cannot record");
  return camera.has("rec.DescribeFiles") ? new RecCalls(camera) : new FirstReleaseCalls(camera);
}
