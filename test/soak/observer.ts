import { existsSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, UserError } from "../../src/base/errors.js";
import type { DaqStatus } from "../../src/daq/states.js";
import { CameraClient } from "../../src/opcua/client/client.js";
import { Child, commandOf } from "../../src/testing/child.js";
import type { Dice } from "../fuzz/dice.js";
import { judgeFiles } from "./files.js";
import type { SoakLog } from "./log.js";
import type { Subject } from "./subject.js";

const FRAMES = 20;
/** An acquisition that somebody has disturbed may never stop by itself. */
const PATIENCE_MS = 1000;
const POLL_MS = 100;

/** Makes products of the cameras with a daqOcmServer, which it kills now and then. */
export class Observer {
  #child!: Child;
  #client!: CameraClient;
  #count = 0;
  /** For each product that reports nothing missing, how many frames it must have. */
  readonly #wholeProducts = new Map<string, number>();
  readonly #configPath: string;

  constructor(
    private readonly log: SoakLog,
    private readonly cameras: Subject[],
    folder: string,
    private readonly dataRoot: string,
  ) {
    this.#configPath = join(folder, "ocm.yaml");
    const sources = Object.fromEntries(cameras.map(({ name, endpoint }) => [name, { url: endpoint }]));
    writeFileSync(this.#configPath, JSON.stringify({ cfg: { instrument_id: "SOAK", dataroot: dataRoot, sources } }));
  }

  async start(): Promise<void> {
    this.#child = new Child(commandOf("daq-ocm-server", "-c", this.#configPath, "-u", 0));
    const [, endpoint] = await this.#child.waitFor(/ready at (\S+)/);
    this.#client = await CameraClient.connect(endpoint, {}, { title: "OCM", groups: ["daq"] });
  }

  /** Ends when the acquisition has completed, in whichever way. */
  async observe(dice: Dice): Promise<void> {
    const [id, cameras] = [`daq${++this.#count}`, dice.chance(0.7) ? this.cameras.slice(0, 1) : this.cameras];
    // Otherwise the random commands' recordings would leave it few chances.
    for (const { client } of cameras) await client.call("rec.RecStop").catch(() => {});
    const properties = JSON.stringify({ nbOfFrames: FRAMES, awaitInterval: 0.1 });
    const starting = this.#call("StartDaq", id, "", cameras.map(({ name }) => name).join(" "), "", properties);
    if (dice.chance(0.3)) {
      starting.catch(() => {});
      await sleep(dice.uniform(0, PATIENCE_MS));
      await this.#stop("SIGKILL");
      this.log.count("kills of the acquisition server");
      await this.start();
    } else await starting;
    await this.log.inTime(`the acquisition ${id}`, this.#finishAll());
    const status = await this.#call<DaqStatus>("GetDaqStatus", id);
    this.log.count(`acquisitions ${status?.subState ?? "refused"}`);
    if (status?.result && !status.error) this.#wholeProducts.set(status.result, FRAMES * cameras.length);
  }

  /** Judges the products, and clears the workspace. */
  audit(): void {
    const { log } = this;
    const folderOf = (name: string): string => join(this.dataRoot, "dpm", name);
    const frameCounts = judgeFiles(log, [folderOf("result")]);
    for (const [path, frames] of this.#wholeProducts) {
      log.expect(frameCounts.get(path) === frames, `${path} has ${frameCounts.get(path)} of ${frames} frames`);
      log.count("products with every frame");
    }
    this.#wholeProducts.clear();
    for (const name of existsSync(folderOf("archive")) ? readdirSync(folderOf("archive")) : [])
      rmSync(join(folderOf("archive"), name), { recursive: true });
  }

  close(): Promise<void> {
    return this.#stop("SIGTERM");
  }

  async #stop(signal: "SIGKILL" | "SIGTERM"): Promise<void> {
    const status = await this.#child.stop(signal);
    await this.#client.close().catch(() => {});
    this.log.expect(status === (signal === "SIGKILL" ? signal : 0), `daqOcmServer ended with ${status}`);
    this.log.expectNoBugIn(this.#child.stderr, "the log of daqOcmServer");
  }

  /** Does what the guide tells an operator to do, until no acquisition is active. */
  async #finishAll(): Promise<void> {
    for (const impatientAtMs = performance.now() + PATIENCE_MS; this.log.faults.length === 0; await sleep(POLL_MS)) {
      const active = (await this.#call<DaqStatus[]>("GetActiveList")) as DaqStatus[];
      if (active.length === 0) return;
      for (const { id, subState, waiting, alerts } of active) {
        this.log.note(`${id} ${subState} ${alerts.map(({ description }) => description)}`);
        if (!waiting && performance.now() < impatientAtMs) continue;
        await this.#call(subState === "Aborting" ? "ForceAbortDaq" : "ForceStopDaq", id);
        if (waiting) await this.#call("RetryMergeDaq", id);
      }
    }
  }

  /** Undefined for a refusal. */
  async #call<Reply>(method: string, ...inputs: string[]): Promise<Reply | undefined> {
    try {
      return JSON.parse(String(await this.#client.call(`daq.${method}`, ...inputs)));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.log.expectNoBugIn(messageOf(error), method);
    }
  }
}
