import { rm, symlink } from "node:fs/promises";
import { basename, join } from "node:path";
import { fileProblemOf, messageOf } from "../../base/errors.js";
import { type Daq, setAlert } from "../daq.js";
import { deliver, exists, haveSameContent, publish } from "../files.js";
import { SourceFileError } from "../merge/source-file.js";
import { mergeOnThread } from "../merge/thread.js";
import { permittedFolder } from "../permitted-paths.js";
import { collect } from "./collect.js";
import { describeProduct, SPECIFICATION } from "./describe.js";

/** The product in the acquisition's folder, until it has its name. */
export const DRAFT = "product.part";
const ALERT = "merge";

async function isPublished({ record, context: { workspace } }: Daq): Promise<boolean> {
  const [draft, result] = [workspace.pathOf(record.id, DRAFT), workspace.resultOf(record)];
  if (record.result || !record.isMerged) return record.result !== "";
  return (await exists(draft)) ? haveSameContent(draft, result) : exists(result);
}

async function merge(daq: Daq, signal: AbortSignal): Promise<void> {
  const { workspace } = daq.context;
  const { id } = daq.record;
  const [root, draft, result] = [workspace.pathOf(id), workspace.pathOf(id, DRAFT), workspace.resultOf(daq.record)];
  if (!daq.record.isMerged || !(await exists(draft))) {
    await rm(draft, { force: true });
    await collect(daq, signal);
    const job = { specification: join(root, SPECIFICATION), root, draft };
    const { warnings } = await mergeOnThread(job, signal).catch(async (error) => {
      await rm(draft, { force: true });
      // Without our link to a faulty file, a retry takes what stands at its location by then.
      if (error instanceof SourceFileError) await rm(error.path, { force: true });
      throw error;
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
  for (const folder of receivers) await deliver(result, permittedFolder(folder, settings.folders), fileId);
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
  #running: { daq: Daq; cancellation: AbortController; ended: Promise<void> } | undefined;
  #isClosed = false;

  /** Returns when the acquisition is in the queue, or has an alert. */
  async schedule(daq: Daq): Promise<void> {
    daq.isWaiting = false;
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

  /** Ends the work on an acquisition, unless its product is there already. Returns whether it has. */
  async withdraw(daq: Daq): Promise<boolean> {
    if (daq.record.result) return false;
    const [place, running] = [this.#queue.indexOf(daq), this.#running?.daq === daq ? this.#running : undefined];
    if (place >= 0) this.#queue.splice(place, 1);
    running?.cancellation.abort();
    await running?.ended;
    if (!(await isPublished(daq))) return true;
    if (!daq.isIn("Completed")) await this.schedule(daq);
    return false;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#running?.cancellation.abort();
    await this.#running?.ended;
  }

  #runNext(): void {
    const daq = this.#running || this.#isClosed ? undefined : this.#queue.shift();
    if (!daq) return;
    const cancellation = new AbortController();
    const ended = produce(daq, cancellation.signal)
      .catch((error) => (cancellation.signal.aborted ? undefined : this.#fail(daq, error)))
      .finally(() => {
        this.#running = undefined;
        this.#runNext();
      });
    this.#running = { daq, cancellation, ended };
  }

  async #fail(daq: Daq, error: unknown): Promise<void> {
    // Set first, so that whoever sees the alert can retry at once.
    daq.isWaiting = true;
    await daq.alert(ALERT, "Error", error instanceof SourceFileError ? messageOf(error) : fileProblemOf(error));
    daq.context.onChange(daq);
  }
}
