import type { ServerMessage, ValuesMessage } from "../protocol.js";

const RETRY_MS = 1000;
/** Values come five times a second. A pulled cable closes nothing, so silence has to count as a loss. */
const SILENCE_LIMIT_MS = 5000;

export interface Listener<Model, Update> {
  /** Comes first after each connect, and again after a Reset. */
  onModel(model: Model): void;
  onUpdate(update: Update): void;
  onBinary?(data: ArrayBuffer): void;
  onLost(): void;
  /** The request for the binary message that the page wants now, if any. */
  wish?(): object | undefined;
}

/** The line to the server, made again whenever it breaks. */
export class ServerConnection<Model, Update extends ValuesMessage> {
  readonly #listener: Listener<Model, Update>;
  #socket: WebSocket | undefined;
  /** The request that the server has still to answer. */
  #asked: string | undefined;
  #isAsking = false;
  #watchdog = 0;

  constructor(listener: Listener<Model, Update>) {
    this.#listener = listener;
  }

  async open(): Promise<void> {
    const model = await this.#fetchModel();
    if (!model) return this.#lose();
    const socket = new WebSocket(new URL("api/live", location.href).href.replace(/^http/, "ws"));
    this.#socket = socket;
    socket.binaryType = "arraybuffer";
    socket.onopen = () => this.#adopt(model);
    socket.onmessage = ({ data }) => this.#receive(data);
    socket.onclose = () => this.#lose();
    this.#expectNews();
  }

  /** Sends the wish, unless the server has that very one. A hidden tab gets no animation frames, and so sends none. */
  ask(): void {
    if (this.#isAsking) return;
    this.#isAsking = true;
    requestAnimationFrame(() => {
      this.#isAsking = false;
      const wish = this.#listener.wish?.();
      if (!wish || JSON.stringify(wish) === this.#asked || this.#socket?.readyState !== WebSocket.OPEN) return;
      this.#asked = JSON.stringify(wish);
      this.#socket.send(this.#asked);
    });
  }

  #adopt(model: Model): void {
    this.#asked = undefined;
    this.#listener.onModel(model);
  }

  async #fetchModel(): Promise<Model | undefined> {
    try {
      const response = await fetch("api/model", { signal: AbortSignal.timeout(SILENCE_LIMIT_MS) });
      return response.ok ? await response.json() : undefined;
    } catch {
      return undefined;
    }
  }

  #receive(data: string | ArrayBuffer): void {
    this.#expectNews();
    if (typeof data !== "string") {
      this.#asked = undefined;
      this.ask();
      this.#listener.onBinary?.(data);
      return;
    }
    const message: ServerMessage<Update> = JSON.parse(data);
    if (message.kind === "values") this.#listener.onUpdate(message);
    else void this.#reloadModel();
  }

  async #reloadModel(): Promise<void> {
    const socket = this.#socket;
    const model = await this.#fetchModel();
    if (socket !== this.#socket) return;
    if (model) this.#adopt(model);
    else this.#lose();
  }

  #expectNews(): void {
    clearTimeout(this.#watchdog);
    this.#watchdog = window.setTimeout(() => this.#lose(), SILENCE_LIMIT_MS);
  }

  #lose(): void {
    clearTimeout(this.#watchdog);
    if (this.#socket) Object.assign(this.#socket, { onopen: null, onmessage: null, onclose: null }).close();
    this.#socket = undefined;
    this.#listener.onLost();
    setTimeout(() => void this.open(), RETRY_MS);
  }
}
