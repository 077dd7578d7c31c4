// node-opcua treats a subscription to events like one to a value, and sends a refresh of conditions to everybody.
import { AttributeIds, MonitoredItem, type UAObject } from "../node-opcua.js";

/** For a client that leaves the size to the server, with 0, or asks for its least, with 1. */
const EVENT_QUEUE_SIZE = 2000;

interface Internals {
  itemToMonitor: { attributeId: number };
  filter: { whereClause?: unknown } | null;
  _set_parameters(parameters: { queueSize: number }): void;
  _on_opcua_event(event: unknown): void;
}

const internalsOf = (item: MonitoredItem): Internals => item as unknown as Internals;
const prototype = internalsOf(MonitoredItem.prototype);
const { _set_parameters: setParameters, _on_opcua_event: deliver } = prototype;

/** While it is set, only these get events. */
let audience: readonly Internals[] | undefined;

export function takesEvents(item: MonitoredItem): boolean {
  return internalsOf(item).itemToMonitor.attributeId === AttributeIds.EventNotifier;
}

prototype._set_parameters = function (this: Internals, parameters): void {
  if (this.itemToMonitor.attributeId === AttributeIds.EventNotifier && parameters.queueSize <= 1)
    parameters.queueSize = EVENT_QUEUE_SIZE;
  setParameters.call(this, parameters);
};

prototype._on_opcua_event = function (this: Internals, event): void {
  if (audience?.includes(this) ?? true) deliver.call(this, event);
};

/** The events that `raise` raises go to these items alone, through their filters. */
export function raiseOnlyFor(items: readonly MonitoredItem[], raise: () => void): void {
  audience = items.map(internalsOf);
  try {
    raise();
  } finally {
    audience = undefined;
  }
}

/** Sends these items an event of the server's, whatever node they watch and whatever their filters say. */
export function sendUnfiltered(items: readonly MonitoredItem[], server: UAObject, eventType: string): void {
  server.once("event", (event) => {
    for (const item of items.map(internalsOf)) {
      const { filter } = item;
      if (!filter) continue;
      const { whereClause } = filter;
      filter.whereClause = { elements: [] };
      try {
        deliver.call(item, event);
      } finally {
        filter.whereClause = whereClause;
      }
    }
  });
  raiseOnlyFor([], () => server.raiseEvent(eventType, {}));
}
