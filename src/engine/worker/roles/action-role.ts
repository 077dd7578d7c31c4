import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { fileProblemOf, UserError } from "../../../base/errors.js";
import type { Frame } from "../../../base/frame.js";
import { timeInName } from "../../../base/input/names.js";
import { required } from "../../../base/types.js";
import { FramePool, type PoolLayout } from "../../../frames/pool.js";
import { FrameTap } from "../../../frames/tap.js";
import { type Action, type ActionOutcome, actionsOf } from "../../../plugin/actions.js";
import { importPlugin } from "../../../plugin/loading.js";
import type { StageShapes } from "../../../plugin/plugin.js";
import type { ActionCommands, ActionRequest } from "../../shared/commands.js";
import type { StageSpec } from "../../shared/spec.js";
import type { WorkerLink } from "../worker-link.js";
import { BLOCK_MS, type Role } from "../worker-thread.js";

function newFilePath({ dataRoot, fileStem }: ActionRequest, label: string, extension = ".fits"): string {
  try {
    mkdirSync(dataRoot, { recursive: true });
  } catch (error) {
    throw new UserError(`cannot make the data root ${dataRoot}: ${fileProblemOf(error)}`);
  }
  const stem = join(dataRoot, `${fileStem}_${label}_${timeInName(Date.now() / 1000)}`);
  let path = stem + extension;
  for (let number = 2; existsSync(path); number++) path = `${stem}-${number}${extension}`;
  return path;
}

/** Runs one action that needs frames, on a thread that ends with it. */
export default class ActionRole implements Role, ActionCommands {
  readonly hasFrames = false;
  #loaded: { stage: StageSpec; action: Action } | undefined;

  constructor(private readonly link: WorkerLink) {}

  step(): Promise<void> {
    return this.link.idle();
  }

  async load(stage: StageSpec, name: string): Promise<void> {
    this.#loaded = { stage, action: actionsOf<never>(await importPlugin(stage.kind, stage.url))[name] };
  }

  async take(
    request: ActionRequest,
    shapes: StageShapes,
    layout: PoolLayout,
    tap: SharedArrayBuffer,
  ): Promise<ActionOutcome> {
    const { arena, sleep } = this.link;
    const { stage, action } = required(this.#loaded, "the action");
    const pool = new FramePool(arena, layout);
    const outcome = await action.take?.(request.inputs, {
      ...shapes,
      name: stage.name,
      params: stage.params,
      log: this.link.logger(0),
      sleep,
      arena,
      frames: (count) => this.#frames(new FrameTap(tap), pool, count),
      unit: request.unit,
      newFilePath: (label, extension) => newFilePath(request, label, extension),
    });
    return outcome ?? {};
  }

  *#frames(tap: FrameTap, pool: FramePool, count: number): Generator<Frame> {
    for (let done = 0; done < count; ) {
      const slot = tap.borrow(pool, BLOCK_MS);
      // This tells the supervisor that waiting for a frame is no hang.
      this.link.sleep(0);
      if (!slot && tap.isClosed) throw new UserError(`the acquisition ended after ${done} of ${count} frames`);
      if (!slot) continue;
      try {
        yield slot;
      } finally {
        tap.giveBack(pool, !tap.isClosed);
      }
      tap.progress = ++done / count;
    }
  }
}
