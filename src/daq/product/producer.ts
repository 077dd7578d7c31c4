import { rm, symlink } from "node:fs/promises";
import { basename, join } from "node:path";
import { fileProblemOf, messageOf, UserError } from "../../base/errors.js";
import { Operation } from "../../service/operation.js";
import { type Daq, setAlert } from "../daq.js";
import { deliver, exists, haveSameContent, publish } from "../files.js";
import { SourceFileError } from "../merge/source-file.js";
import { mergeOnThread } from "../merge/thread.js";
import { permittedFolder } from "../permitted-paths.js";
import { collect } from "./collect.js";
import { describeProduct, SOURCES, type SourceFile, SPECIFICATION } from "./describe.js";
import { Obstacle, receiversObstacle, sourceObstacle } from "./obstacle.js";

/** The product in the acquisition's folder, until it has its name. */
export const DRAFT = "product.part";
const ALERT = "merge";

async function isPublished({ record, context: { workspace } }: Daq): Promise<boolean> {
  const draft = workspace.pathOf(record.id, DRAFT);
  const result = workspace.resultOf(record);
  if (record.result || !record.isMerged) return record.result !== "";
  return (await exists(draft)) ? haveSameContent(draft, result) : exists(result);
}

async function merge(daq: Daq, signal: AbortSignal): Promise<void> {
  const { workspace } = daq.context;
  const { id } = daq.record;
  const root = workspace.pathOf(id);
  const draft = workspace.pathOf(id, DRAFT);
  const result = workspace.resultOf(daq.record);
  if (!daq.record.isMerged || !(await exists(draft))) {
    await rm(draft, { force: true });
    await collect(daq, signal);
    const job = { specification: join(root, SPECIFICATION), root, draft };
    const { warnings } = await mergeOnThread(job, signal).catch(async (error) => {
      await rm(draft, { force: true });
      if (!(error instanceof SourceFileError)) throw error;
      // Without our link to a faulty file, a retry takes what stands at its location by then.
      await rm(error.path, { force: true });
      const files = await workspace.read<SourceFile[]>(id, SOURCES);
      const faulty = files.find(({ path }) => workspace.pathOf(id, path) === error.path);
      throw faulty ? sourceObstacle(faulty.sourceName, error.message) : error;
    });
    await daq.change((record) => {
      record.isMerged = true;
      setAlert(record, "keywords", "Warning", warnings.join("; "));
    });
  }
  await publish(draft, result);
}

async function release(daq: Daq): Promise<void> {
  const { id, fileId, result, receivers } = daq.record;
  const { workspace, settings } = daq.context;
  await rm(workspace.pathOf(id, DRAFT), { force: true });
  // It is only a convenience, and not every file system has links.
  await symlink(join("..", "..", "result", basename(result)), workspace.pathOf(id, "result")).catch(() => {});
  const problems = new Map<string, string>();
  for (const folder of receivers) {
    try {
      await deliver(result, permittedFolder(folder, settings.folders), fileId);
    } catch (error) {
      problems.set(folder, messageOf(error));
    }
  }
  if (problems.size > 0) throw receiversObstacle(problems);
}

async function produce(daq: Daq, signal: AbortSignal): Promise<void> {
  if (daq.isIn("Scheduled")) await daq.enter("StateMerging", "Collecting");
  if (daq.isIn("Collecting")) {
    await collect(daq, signal);
    await daq.enter("StateMerging", "Merging");
  }
  if (daq.isIn("Merging")) {
    if (!(await isPublished(daq))) await merge(daq, signal);
    const result = daq.context.workspace.resultOf(daq.record);
    await daq.enter("StateMerging", "Releasing", (record) => Object.assign(record, { result }));
  }
  await release(daq);
  await daq.enter("StateCompleted", "Completed");
}

/** Takes acquisitions through StateMerging, one at a time. One whose step fails waits aside until it is scheduled again. */
export class Producer {
  readonly #queue: Daq[] = [];
  #running: { daq: Daq; production: Operation } | undefined;
  #isClosed = false;
  readonly #obstacles = new WeakMap<Daq, Obstacle>();

  /** Returns when the acquisition is in the queue, or has an alert. */
  async schedule(daq: Daq): Promise<void> {
    daq.isWaiting = false;
    this.#obstacles.delete(daq);
    try {
      await daq.change((record) => setAlert(record, ALERT, "Error"));
      if (daq.isIn("Stopped")) await daq.enter("StateMerging", "NotScheduled");
      if (daq.isIn("NotScheduled")) {
        await describeProduct(daq);
        await daq.enter("StateMerging", "Scheduled");
      }
      this.#queue.push(daq);
      this.#runNext();
    } catch (error) {
      await this.#fail(daq, error);
    }
  }

  /** Goes on without the source or the receivers that the acquisition waits for, if it waits for any. */
  async force(daq: Daq): Promise<void> {
    const obstacle = this.#obstacles.get(daq);
    if (!obstacle) return;
    await daq.change(obstacle.giveUp);
    if (!daq.isIn("Releasing")) await describeProduct(daq);
    await this.schedule(daq);
  }

  /** Ends the work on an acquisition, unless its product is there already. Returns whether it has. */
  async withdraw(daq: Daq): Promise<boolean> {
    if (daq.record.result) return false;
    const place = this.#queue.indexOf(daq);
    const running = this.#running?.daq === daq ? this.#running : undefined;
    if (place >= 0) this.#queue.splice(place, 1);
    running?.production.cancel();
    await running?.production.ended;
    if (!(await isPublished(daq))) return true;
    if (!daq.isIn("Completed")) await this.schedule(daq);
    return false;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#running?.production.cancel();
    await this.#running?.production.ended;
  }

  #runNext(): void {
    const daq = this.#running || this.#isClosed ? undefined : this.#queue.shift();
    if (!daq) return;
    const production = new Operation().run((signal) =>
      produce(daq, signal).catch(async (error) => {
        if (!signal.aborted) await this.#fail(daq, error);
        throw error;
      }),
    );
    this.#running = { daq, production };
    void production.ended.then(() => {
      this.#running = undefined;
      this.#runNext();
    });
  }

  async #fail(daq: Daq, error: unknown): Promise<void> {
    // Set first, so that whoever sees the alert can retry at once.
    daq.isWaiting = true;
    if (error instanceof Obstacle) this.#obstacles.set(daq, error);
    await daq.alert(ALERT, "Error", error instanceof UserError ? error.message : fileProblemOf(error));
    daq.announceChange();
  }
}
