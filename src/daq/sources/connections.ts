import { within } from "../../base/clock.js";
import { messageOf, UserError } from "../../base/errors.js";
import type { ConnectOptions } from "../../opcua/client/camera.js";
import type { CameraClient } from "../../opcua/client/client.js";
import type { NodeReader } from "../../opcua/client/node-reader.js";
import type { SourceSettings } from "../settings.js";

const MAX_CONNECTIONS = 256;

interface Client {
  closed: Promise<void>;
  close(): Promise<void>;
}

/** Connections of one kind, which stay open from one acquisition to the next. */
class Pool<Kind extends Client> {
  readonly #open = new Map<string, Promise<Kind>>();

  constructor(private readonly connect: (url: string, login: ConnectOptions) => Promise<Kind>) {}

  /** Connects if need be. A source that does not answer in time loses its connection. */
  async use<Result>(
    source: SourceSettings,
    timeoutMs: number,
    action: (client: Kind) => Promise<Result>,
  ): Promise<Result> {
    const key = JSON.stringify([source.url, source.login]);
    const connecting = this.#open.get(key) ?? this.#add(key, source);
    let isLate = false;
    try {
      const acting = connecting.then(async (client) => (isLate ? undefined : { value: await action(client) }));
      const answer = await within(timeoutMs, acting);
      if (answer) return answer.value;
      throw new Error(`no answer came within ${timeoutMs / 1000} s`);
    } catch (error) {
      isLate = true;
      // A refusal is an answer, and any other failure may have left the session broken.
      if (error instanceof UserError) throw error;
      void this.#drop(key, connecting);
      throw new UserError(`${source.url}: ${messageOf(error).split("\n")[0]}`);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#open].map(([key, connecting]) => this.#drop(key, connecting)));
  }

  #add(key: string, { url, login }: SourceSettings): Promise<Kind> {
    const [oldest] = this.#open;
    if (this.#open.size >= MAX_CONNECTIONS) void this.#drop(...oldest);
    const connecting = this.connect(url, login);
    this.#open.set(key, connecting);
    const forget = (): Promise<void> => this.#drop(key, connecting);
    void connecting.then(({ closed }) => closed).then(forget, forget);
    return connecting;
  }

  async #drop(key: string, connecting: Promise<Kind>): Promise<void> {
    if (this.#open.get(key) !== connecting) return;
    this.#open.delete(key);
    await connecting.then((client) => client.close()).catch(() => {});
  }
}

/** The clients are loaded on first use, so that checking a configuration does not wait for node-opcua. */
export class Connections {
  readonly cameras = new Pool<CameraClient>(async (url, login) =>
    (await import("../../opcua/client/client.js")).CameraClient.connect(url, login),
  );
  readonly readers = new Pool<NodeReader>(async (url, login) =>
    (await import("../../opcua/client/node-reader.js")).NodeReader.connect(url, login),
  );

  /** Connects ahead of the first acquisition. Only that can tell for certain which kind a source is. */
  warmUp(sources: Iterable<SourceSettings>, timeoutMs: number): void {
    for (const source of sources)
      (source.keywords.live.length > 0 ? this.readers : this.cameras)
        .use(source, timeoutMs, async () => {})
        .catch(() => {});
  }

  async close(): Promise<void> {
    await Promise.all([this.cameras.close(), this.readers.close()]);
  }
}
