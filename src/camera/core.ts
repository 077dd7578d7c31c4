import { EventEmitter } from "node:events";
import { StateError } from "../base/errors.js";
import type { Counters } from "../engine/main/counters.js";
import type { Engine } from "../engine/main/engine.js";
import type { Value } from "../plugin/bindings.js";
import type { Logging } from "../service/logging.js";
import type { Acquisition } from "./acquisition.js";
import { Controls } from "./config/controls.js";
import type { Settings } from "./config/settings.js";
import type { CameraMachine, State } from "./states.js";

interface Events {
  /** A value has changed by itself. */
  change: [];
  /** Reset has read new settings. */
  settings: [];
  /** A new engine is ready. */
  initialised: [];
  /** A live stage has a frame for viewers. */
  view: [stage: string, message: ArrayBuffer];
}

/** What is in force in a camera. It commands nothing: each part picks what it needs of it, and does its own work. */
export class CameraCore extends EventEmitter<Events> {
  controls: Controls;
  /** Undefined also while the camera is being waited for, so that no command meets an engine that is half made. */
  engine: Engine | undefined;
  /** The acquisition of the present engine, also while its camera is being waited for. */
  acquisition: Acquisition | undefined;
  /** What has been written to those of the user's nodes that only store a value. */
  readonly userValues = new Map<string, Value>();

  constructor(
    public settings: Settings,
    readonly machine: CameraMachine,
    readonly counters: Counters,
    readonly logging: Logging,
  ) {
    super();
    this.controls = new Controls({ ...settings.controls });
  }

  get state(): State {
    return this.machine.state;
  }

  /** The engine, for a command that cannot do without the camera. */
  get connectedEngine(): Engine {
    if (!this.engine || this.state === "initialising") throw new StateError("the camera is not connected");
    return this.engine;
  }

  /** The same for a client's request to the adapter, which does not wait its turn, and so may find too many before it. */
  get device(): Engine {
    const engine = this.connectedEngine;
    engine.acquisition.worker.checkRoomForClient();
    return engine;
  }

  /** Forgets all that clients have written. */
  adopt(settings: Settings): void {
    this.settings = settings;
    this.controls = new Controls({ ...settings.controls });
    this.userValues.clear();
  }
}

/** What a part needs of the camera. */
export type Needs<Keys extends keyof CameraCore> = Readonly<Pick<CameraCore, Keys>>;

/** Call it after anything has changed that a setup holds. */
export type NoteChange = () => Promise<void>;
