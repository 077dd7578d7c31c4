import type { AlarmStatus } from "../../base/protocol/alarm-status.js";
import type { ValuesMessage } from "../protocol.js";
import { button, call } from "./commands.js";
import { byId, element, formatTime, setText } from "./dom.js";

const SHELF_MINUTES = 30;

class AlarmRow {
  readonly root: HTMLElement;
  readonly #words = element("span");
  readonly #acknowledge: HTMLButtonElement;
  readonly #shelve: HTMLButtonElement;
  #isShelved = false;

  constructor(name: string) {
    this.#acknowledge = button("Acknowledge", () => call("alarms.Acknowledge", name));
    this.#shelve = button("", () => call("alarms.Shelve", name, this.#isShelved ? 0 : 60 * SHELF_MINUTES));
    const text = element("p", {}, element("b", {}, name), " ", this.#words);
    this.root = element(
      "div",
      { className: "alarm", role: "group", ariaLabel: name },
      text,
      this.#acknowledge,
      this.#shelve,
    );
  }

  update({ active, acknowledged, shelvedUntil, priority, description, cause, time }: AlarmStatus): void {
    this.#isShelved = shelvedUntil > 0;
    const when = this.#isShelved
      ? `shelved until ${formatTime(shelvedUntil)}`
      : `${active ? "since" : "cleared at"} ${formatTime(time)}`;
    setText(this.#words, `${[description, cause].filter(Boolean).join(": ")} (priority ${priority}, ${when})`);
    setText(this.#shelve, this.#isShelved ? "Unshelve" : `Shelve ${SHELF_MINUTES} min`);
    this.#acknowledge.hidden = acknowledged;
    this.root.dataset.look = this.#isShelved ? "shelved" : active && !acknowledged ? "new" : "known";
  }
}

/** The alarms that an operator has still to see, the most urgent first. */
export class AlarmBar {
  readonly #bar = byId("alarms");
  readonly #rest = element("p", { className: "alarm" });
  #rows = new Map<string, AlarmRow>();

  update({ alarms: { count, first } }: ValuesMessage): void {
    const former = this.#rows;
    this.#rows = new Map(first.map(({ name }) => [name, former.get(name) ?? new AlarmRow(name)]));
    for (const status of first) this.#rows.get(status.name)?.update(status);
    setText(this.#rest, `and ${count - first.length} more`);
    this.#rest.hidden = count === first.length;
    this.#bar.hidden = count === 0;
    // Moving a row would take the keyboard's focus from its buttons.
    if ([...former.keys()].join() !== [...this.#rows.keys()].join())
      this.#bar.replaceChildren(...[...this.#rows.values()].map(({ root }) => root), this.#rest);
  }
}
