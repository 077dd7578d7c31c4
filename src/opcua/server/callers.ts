import { EventEmitter, setMaxListeners } from "node:events";
import type { Caller } from "../namespace/nodes.js";
import type { ISessionContext } from "../node-opcua.js";

class SessionCaller implements Caller {
  #presence: AbortController | undefined;

  constructor(session: EventEmitter) {
    const hangUp = (): void => {
      this.#presence?.abort();
      // A session outlives its connection, and its client may come back to it.
      this.#presence = undefined;
    };
    session.on("channel_aborted", hangUp).on("session_closed", hangUp);
  }

  get hangUp(): AbortSignal {
    this.#presence ??= new AbortController();
    // Each of its waits listens, and the operations limit those.
    setMaxListeners(0, this.#presence.signal);
    return this.#presence.signal;
  }
}

const callers = new WeakMap<object, Caller>();

/** Undefined for a request that the server makes of itself. */
export function callerOf({ session }: ISessionContext): Caller | undefined {
  if (!(session instanceof EventEmitter)) return undefined;
  const caller = callers.get(session) ?? new SessionCaller(session);
  callers.set(session, caller);
  return caller;
}
