import { existsSync } from "node:fs";
import { rename } from "node:fs/promises";
import { within } from "../../base/clock.js";
import { ArgumentError, fileProblemOf, messageOf, UserError } from "../../base/errors.js";
import { timeInName } from "../../base/input/names.js";
import { YamlFile } from "../../base/input/yaml-file.js";
import type { Logger } from "../../base/logger.js";
import { CommandQueue } from "../../service/command-queue.js";
import { Controls, type ControlValues } from "../config/controls.js";
import type { Setup } from "../config/setup-reader.js";
import type { Needs, NoteChange } from "../core.js";
import { applySetup } from "./apply.js";
import type { SetupCamera } from "./capture.js";
import { captureSetup, captureWithUnwritten, withMovableFiles } from "./capture.js";
import { LastSetupWriter } from "./last.js";
import { readSetup } from "./read-setup.js";
import { type Difference, differences, formatSetup, untouchedWrites } from "./setup.js";
import { SetupStore } from "./store.js";

const LAST = "last";
const BEFORE_RESET = "before-reset";
/** A disk that does not answer must not hold up a Reset for longer. */
const RESET_WAIT_MS = 5000;

/** A camera's stored setups: those that users name, `last`, and `before-reset`. */
export class Setups {
  /** What the configuration alone gives. */
  #configured: Setup;
  /** It is there from the first initialisation on, so that nothing replaces `last` before that has been read. */
  #last: LastSetupWriter | undefined;
  #isApplying = false;
  /** It is apart from the camera's commands, so that a slow disk never holds up a Stop. */
  readonly #writes = new CommandQueue();

  constructor(
    private readonly camera: SetupCamera & Needs<"machine">,
    private readonly log: Logger,
  ) {
    this.#configured = captureSetup(camera);
  }

  get store(): SetupStore {
    return new SetupStore(this.camera.settings.dataRoot, this.camera.settings.serverId);
  }

  /** Returns the file's path. */
  async save(name: string): Promise<string> {
    if (this.camera.settings.restoresLast && this.store.pathOf(name) === this.store.pathOf(LAST))
      throw new ArgumentError(`the server saves ${LAST} by itself; choose another name`);
    return this.#write(name, this.#format(await this.camera.machine.inTurn(() => captureWithUnwritten(this.camera))));
  }

  /** Returns "OK", with a remark if the camera has settings of which the setup says nothing. */
  load(name: string): Promise<string> {
    return this.camera.machine.inTurn(async () => {
      const setup = this.#read(name);
      const untouched = untouchedWrites(captureSetup(this.camera), setup);
      await this.#whileApplying(() => applySetup(this.camera, setup));
      this.log.info(`loaded the setup ${name}`);
      return untouched.length > 0 ? `OK; the setup leaves the camera's ${untouched.join(", ")} as written` : "OK";
    });
  }

  diff(name: string): Promise<Difference[]> {
    return this.camera.machine.inTurn(async () => {
      const setup = this.#read(name);
      const inForce = await captureWithUnwritten(this.camera);
      return differences(inForce, { ...setup, controls: this.#fitted(setup.controls) });
    });
  }

  readonly noteChange: NoteChange = async () => {
    const { settings, engine, state } = this.camera;
    // Without an engine the writes to the camera are not known, and the file would lose them.
    if (!settings.restoresLast || this.#isApplying || !engine || state === "initialising") return;
    await this.#last?.update(this.#format(captureSetup(this.camera)));
  };

  /** Nothing is saved if all is as configured, so that a second Reset leaves what the first one saved. */
  async beforeReset(): Promise<void> {
    const text = this.#format(captureSetup(this.camera));
    if (text === this.#configuredText) return;
    await within(RESET_WAIT_MS, this.#write(BEFORE_RESET, text)).catch((error) =>
      this.log.error(`Reset discards the values in force: ${messageOf(error)}`),
    );
  }

  onSettings(): void {
    this.#configured = captureSetup(this.camera);
  }

  /** Throws only if the camera refuses what `init_setup` writes to it. */
  onInitialised(): Promise<void> {
    const { camera } = this;
    const { firstWrites, restoresLast } = camera.settings;
    return this.#whileApplying(async () => {
      if (firstWrites) {
        await applySetup(camera, firstWrites, { writesAll: true }).catch((error) => {
          throw new UserError(`init_setup: ${messageOf(error)}`);
        });
        const { nodes, device } = captureSetup(camera);
        this.#configured = { ...this.#configured, nodes, device };
      }
      if (this.#last) return;
      const isUntuned = restoresLast && !(await this.#restoreLast());
      const text = isUntuned ? this.#configuredText : this.#format(captureSetup(camera));
      this.#last = new LastSetupWriter(text, (next) => this.store.write(LAST, next), this.log);
    });
  }

  get #configuredText(): string {
    return this.#format({ ...this.#configured, controls: this.#fitted(this.#configured.controls) });
  }

  #format(setup: Setup): string {
    return formatSetup(withMovableFiles(setup, this.camera.settings));
  }

  #write(name: string, text: string): Promise<string> {
    const { store } = this;
    return this.#writes.run(() => store.write(name, text));
  }

  #read(name: string): Setup {
    return readSetup(new YamlFile(this.store.find(name)), this.camera.settings);
  }

  /** Puts the chip's size in the place of a width or height of 0. */
  #fitted(controls: Partial<ControlValues>): Partial<ControlValues> {
    const chip = this.camera.engine?.camera;
    if (!chip) return controls;
    const { values } = new Controls({ ...this.camera.controls.values, ...controls }).fitTo(chip);
    return Object.fromEntries(Object.entries(values).filter(([name]) => name in controls));
  }

  /** A setup that is half in force must not be saved as `last`. */
  async #whileApplying(apply: () => Promise<void>): Promise<void> {
    this.#isApplying = true;
    try {
      await apply();
    } finally {
      this.#isApplying = false;
      await this.noteChange();
    }
  }

  async #restoreLast(): Promise<boolean> {
    const path = this.store.pathOf(LAST);
    if (!existsSync(path)) return false;
    try {
      await applySetup(this.camera, this.#read(LAST), { writesAll: true, setsUp: true });
      this.log.notice(`restored the values of ${path}; Reset goes back to the configuration`);
      return true;
    } catch (error) {
      const aside = `${LAST}-refused-${timeInName(Date.now() / 1000)}`;
      const fate = await rename(path, this.store.pathOf(aside)).then(
        () => `it is kept as the setup ${aside}`,
        (failure) => `it cannot be set aside: ${fileProblemOf(failure)}`,
      );
      this.log.notice(`the last setup was not restored, and ${fate}: ${messageOf(error)}`);
      return false;
    }
  }
}
