// What every server's page does: it shows the state and the alarms, and keeps its parts in step with the server.
import type { NodeModel, ValuesMessage } from "../protocol.js";
import { AlarmBar } from "./alarms.js";
import { allowCommands, dismissRefusal } from "./commands.js";
import { type Listener, ServerConnection } from "./connection.js";
import { byId, setText } from "./dom.js";
import { keep } from "./memory.js";

/** A part of the page that follows the server. */
export interface PagePart<Model = NodeModel, Update = ValuesMessage> {
  /** After each connect, and again after a Reset. */
  build?(model: Model): void;
  update(update: Update): void;
  /** The connection is lost. */
  interrupt?(): void;
}

export interface Heading {
  name: string;
  state: string;
  /** The state whose colours it takes, if not its own. */
  look?: string;
}

interface ShellOptions<Model, Update> extends Pick<Listener<Model, Update>, "onBinary" | "wish"> {
  parts: PagePart<Model, Update>[];
  /** By default, the root of the server's nodes and its substate. */
  headingOf?(update: Update): Heading;
}

const PAGE_TITLE = document.title;

/** `mark` comes first in the tab's title, so that trouble shows in a tab that is not in front. */
function showHeading({ name, state, look = state }: Heading, mark: string | undefined): void {
  setText(byId("server-name"), name);
  setText(byId("state"), state);
  byId("state").dataset.state = look;
  const title = [mark && `⚠ ${mark}`, name, PAGE_TITLE].filter(Boolean).join(" · ");
  if (document.title !== title) document.title = title;
}

function alarmMark({ alarms: { first, count } }: ValuesMessage): string | undefined {
  const unshelved = first.find(({ shelvedUntil }) => shelvedUntil === 0);
  return unshelved && `${unshelved.name}${count > 1 ? ` and ${count - 1} more` : ""}`;
}

function showConnected(isConnected: boolean): void {
  byId("connection-lost").hidden = isConnected;
  document.body.classList.toggle("offline", !isConnected);
}

export function startShell<Model extends NodeModel, Update extends ValuesMessage>(
  options: ShellOptions<Model, Update>,
): ServerConnection<Model, Update> {
  const parts: PagePart<Model, Update>[] = [new AlarmBar(), ...options.parts];
  let root = "";
  for (const fold of Array.from(document.querySelectorAll("details"))) keep(fold);
  keep(byId("red-light", HTMLInputElement));
  byId("dismiss").addEventListener("click", dismissRefusal);
  const connection = new ServerConnection<Model, Update>({
    ...options,
    onModel(model) {
      root = model.root;
      for (const part of parts) part.build?.(model);
      byId("observer").hidden = model.role !== "observer";
      allowCommands(model.role === "operator");
      showConnected(true);
    },
    onUpdate(update) {
      showHeading(options.headingOf?.(update) ?? { name: root, state: update.status.split(";")[1] }, alarmMark(update));
      setText(byId("system-error"), update.errorText);
      byId("system-error").hidden = update.errorText === "";
      for (const part of parts) part.update(update);
    },
    onLost() {
      allowCommands(false);
      showConnected(false);
      showHeading({ name: byId("server-name").textContent ?? "", state: "Offline" }, "Offline");
      for (const part of parts) part.interrupt?.();
    },
  });
  void connection.open();
  return connection;
}
