import { EventEmitter } from "node:events";
import { ArgumentError } from "../../base/errors.js";
import { matchIgnoringCase, suggestion } from "../../base/input/names.js";
import type { Logger } from "../../base/logger.js";
import { type AlarmDesk, type AlarmStatus, MAX_SHELF_SECONDS } from "../../base/protocol/alarm-status.js";
import { Alarm } from "./alarm.js";
import { dotted } from "./rules.js";
import { SlowInputs } from "./slow-inputs.js";
import { type AlarmDefinition, type AlarmSources, definitionOf } from "./sources.js";

const CHECK_PERIOD_MS = 200;
/** After this long a round of checks lets clients be served, and then goes on. */
const SLICE_MS = 10;

interface Events {
  change: [changed: AlarmStatus[]];
  /** There are other alarms now. */
  list: [];
}

/** All the alarms of a server. It checks them on the main thread, so nothing is added to a frame's path. */
export class Alarms extends EventEmitter<Events> implements AlarmDesk {
  #alarms = new Map<string, Alarm>();
  #slowInputs = new SlowInputs();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly log: Logger) {
    super();
  }

  get all(): AlarmStatus[] {
    return [...this.#alarms.values()].map(({ status }) => status);
  }

  get active(): AlarmStatus[] {
    return this.all.filter(({ active }) => active);
  }

  /** An alarm whose name stays keeps its state. */
  define(sources: AlarmSources | undefined): void {
    this.#slowInputs.close();
    this.#slowInputs = new SlowInputs();
    const entryOf = (definition: AlarmDefinition, isBuiltIn: boolean): [string, Alarm] => {
      const { name } = definition;
      return [name, (this.#alarms.get(name) ?? new Alarm(name, this.log)).define(definition, isBuiltIn)];
    };
    const ruled = sources?.rules.map((rule) => definitionOf(rule, sources.inputOf(rule.input), this.#slowInputs));
    this.#alarms = new Map([
      ...(sources?.builtIns ?? []).map((definition) => entryOf(definition, true)),
      ...(ruled ?? []).map((definition) => entryOf(definition, false)),
    ]);
    this.emit("list");
  }

  start(): void {
    this.#check([...this.#alarms.values()]);
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#slowInputs.close();
  }

  acknowledge(name: string): void {
    const alarm = this.#named(name);
    alarm.acknowledge();
    this.emit("change", [alarm.status]);
  }

  shelve(name: string, seconds: number, endsWhenClear = false): void {
    const alarm = this.#named(name);
    if (!(seconds >= 0 && seconds <= MAX_SHELF_SECONDS))
      throw new ArgumentError(`a shelf lasts from 0 to ${MAX_SHELF_SECONDS} seconds, not ${seconds}`);
    alarm.shelve(seconds, endsWhenClear);
    this.emit("change", [alarm.status]);
  }

  #named(given: string): Alarm {
    const name = dotted(given);
    const names = [...this.#alarms.keys()];
    const alarm = this.#alarms.get(matchIgnoringCase(name, names) ?? "");
    if (alarm) return alarm;
    throw new ArgumentError(`there is no alarm ${name.slice(0, 200)}${suggestion(name, names)}`);
  }

  #check(due: Alarm[]): void {
    const beganMs = performance.now();
    const changed: AlarmStatus[] = [];
    let done = 0;
    for (let nowMs = beganMs; done < due.length && nowMs - beganMs < SLICE_MS; nowMs = performance.now()) {
      const alarm = due[done++];
      const isStillThere = this.#alarms.get(alarm.status.name) === alarm;
      if (isStillThere && alarm.update(nowMs)) changed.push(alarm.status);
    }
    const goOn = (): void => this.#check(due.slice(done));
    this.#timer = done < due.length ? setTimeout(goOn, SLICE_MS) : setTimeout(() => this.start(), CHECK_PERIOD_MS);
    this.#timer.unref();
    if (changed.length > 0) this.emit("change", changed);
  }
}
