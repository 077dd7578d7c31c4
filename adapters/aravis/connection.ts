import { isIPv4 } from "node:net";
import { UserError } from "envision-fgf";
import { messageOf } from "../../src/base/errors.js";
import { bind, bindThrowing, free, type Pointer, textAt, unref, unrefInBackground } from "./native.js";
import { probe } from "./probe.js";

const ANSWER_TIMEOUT_MS = 1000;
/** How long disconnecting waits for the camera. It has to fit the time that dismantling has. */
const FAREWELL_TIMEOUT_MS = 200;

const newCamera = bindThrowing<[string | null], Pointer>("ptr arv_camera_new(str name)");
const readPixelFormat = bindThrowing<[Pointer], number>("uint32_t arv_camera_get_pixel_format(ptr camera)");
const isGigE = bind<[Pointer], number>("int arv_camera_is_gv_device(ptr camera)");
const isController = bind<[Pointer], number>("int arv_gv_device_is_controller(ptr device)");
const tickRateOf = bindThrowing<[Pointer], number | bigint>(
  "uint64_t arv_gv_device_get_timestamp_tick_frequency(ptr device)",
);
// The next three functions lend their results, which must not be released.
const deviceOf = bind<[Pointer], Pointer>("ptr arv_camera_get_device(ptr camera)");
const socketAddressOf = bind<[Pointer], Pointer>("ptr arv_gv_device_get_device_address(ptr device)");
const inetAddressOf = bind<[Pointer], Pointer>("ptr g_inet_socket_address_get_address(ptr address)");
const newAddressText = bind<[Pointer], Pointer>("ptr g_inet_address_to_string(ptr address)");

function hostOf(device: Pointer): string {
  const text = newAddressText(inetAddressOf(socketAddressOf(device)));
  const host = textAt(text);
  free(text);
  return host;
}

/** Where a GigE camera gives no rate for its ticks, Aravis puts the host's time in the place of its timestamps. */
function hasTickRate(device: Pointer): boolean {
  try {
    return tickRateOf(device) > 0;
  } catch {
    return false;
  }
}

/** Control of one camera, and the knowledge of whether it is still there. */
export class AravisConnection {
  readonly device: Pointer;
  readonly isGigE: boolean;
  /** Whether the frames' timestamps are the camera's own. */
  readonly hasClock: boolean;
  /** The address of a GigE camera that answers probes. */
  #host: string | undefined;
  #lossCause: string | undefined;

  /** An empty address takes the first camera that Aravis finds. */
  static async open(address: string): Promise<AravisConnection> {
    if (isIPv4(address) && !(await probe(address, ANSWER_TIMEOUT_MS))) {
      throw new UserError(`no camera answers at ${address}`);
    }
    const connection = new AravisConnection(newCamera(address || null));
    if (!connection.isGigE) return connection;
    const host = hostOf(connection.device);
    if (!isController(connection.device)) {
      unrefInBackground(connection.camera);
      throw new UserError(`another program controls the camera at ${host}`);
    }
    if ((await probe(host, ANSWER_TIMEOUT_MS))?.isControlled) connection.#host = host;
    return connection;
  }

  private constructor(readonly camera: Pointer) {
    this.device = deviceOf(camera);
    this.isGigE = isGigE(camera) !== 0;
    this.hasClock = !this.isGigE || hasTickRate(this.device);
  }

  /** Throws if the camera is gone, and from then on at once. */
  async check(timeoutMs = ANSWER_TIMEOUT_MS): Promise<void> {
    this.#lossCause ??= await this.#findFault(timeoutMs);
    if (this.#lossCause !== undefined) throw new UserError(this.#lossCause);
  }

  /** Frees the camera or a stream of it, and waits only for a camera that answers. */
  release(object: Pointer): void {
    if (this.#lossCause === undefined) unref(object);
    else unrefInBackground(object);
  }

  async close(): Promise<void> {
    await this.check(FAREWELL_TIMEOUT_MS).catch(() => {});
    this.release(this.camera);
  }

  async #findFault(timeoutMs: number): Promise<string | undefined> {
    if (this.#host) {
      const answer = await probe(this.#host, timeoutMs);
      if (!answer) return `it no longer answers at ${this.#host}`;
      const isOurs = answer.isControlled && isController(this.device);
      return isOurs ? undefined : "it has restarted, or has ended our control of it";
    }
    try {
      readPixelFormat(this.camera);
    } catch (error) {
      return `it no longer answers: ${messageOf(error)}`;
    }
  }
}
