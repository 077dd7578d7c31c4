import { now } from "../base/clock.js";
import type { Sender } from "../udp/types.js";

/** Another sender takes over once the present one has been silent for this long. */
const SILENCE_MS = 1000;
const MAX_RIVALS = 64;

/** "same" is the stream so far, "new" begins another stream, and "rival" is to be ignored. */
export type Admission = "same" | "new" | "rival";

function nameOf({ address, port }: Sender): string {
  return `${address >>> 24}.${(address >>> 16) & 255}.${(address >>> 8) & 255}.${address & 255}:${port}`;
}

/** Stays with one of the senders that use the same port and topic, since their frames would otherwise be mixed. */
export class SenderLock {
  readonly #holder: Sender = { address: 0, port: -1 };
  #heardAtMs = Number.NEGATIVE_INFINITY;
  /** When a rival was first heard since the holder last was. */
  #rivalSinceMs = Number.NaN;
  readonly #rivals = new Set<number>();

  constructor(private readonly onNotice: (text: string) => void) {}

  /** Notes that the holder is still sending. */
  hear(): void {
    this.#heardAtMs = now().ms;
    this.#rivalSinceMs = Number.NaN;
  }

  /**
   * Judges the first packet of an image. `idsAhead` is how far its sample id lies beyond the stream's newest: a sender
   * that has only opened a new socket, as at Reset, goes on counting where it was.
   */
  admit(sender: Sender, idsAhead: number, maxIdsAhead: number): Admission {
    const holder = this.#holder;
    if (sender.port === holder.port && sender.address === holder.address) return "same";
    const key = sender.address * 2 ** 16 + sender.port;
    const isKnownRival = this.#rivals.has(key);
    const nowMs = now().ms;
    if (Number.isNaN(this.#rivalSinceMs)) this.#rivalSinceMs = nowMs;
    // A known rival is timed from its own packets. After a stall of ours, the holder's may still be in the socket.
    const isSilent = nowMs - (isKnownRival ? this.#rivalSinceMs : this.#heardAtMs) >= SILENCE_MS;
    const goesOn =
      !isKnownRival && sender.address === holder.address && idsAhead >= 1 && idsAhead <= (isSilent ? maxIdsAhead : 1);
    if (!isSilent && !goesOn) {
      if (!isKnownRival && this.#rivals.size < MAX_RIVALS) {
        this.#rivals.add(key);
        this.onNotice(
          `two senders use this port and topic: staying with ${nameOf(holder)}, and ignoring ${nameOf(sender)}; ` +
            "give each its own port or topic id",
        );
      }
      return "rival";
    }
    if (isKnownRival) this.onNotice(`${nameOf(holder)} has fallen silent, so ${nameOf(sender)} takes its place`);
    this.#rivals.delete(key);
    holder.address = sender.address;
    holder.port = sender.port;
    return goesOn ? "same" : "new";
  }
}
