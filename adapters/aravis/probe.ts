// Aravis blocks for many seconds on a GigE camera that is gone, and nothing can interrupt it. So we ask first.
import { createSocket } from "node:dgram";
import { within } from "../../src/base/clock.js";

const GVCP_PORT = 3956;
const REPEAT_MS = 100;
const REQUEST_ID = 1;
const READ_REGISTER_ACK = 0x81;
const ACK_HEADER_BYTES = 8;
/** Exclusive access and control access. */
const CONTROL_BITS = 0b11;
/** GVCP's key, "acknowledge", READREG, four bytes of payload, the id, and the control channel privilege register. */
const REQUEST = Uint8Array.of(0x42, 0x01, 0x00, 0x80, 0, 4, 0, REQUEST_ID, 0x00, 0x00, 0x0a, 0x00);

export interface ProbeAnswer {
  /** Whether any program controls the camera. None does after it has restarted, or has missed the heartbeat. */
  isControlled: boolean;
}

/** Reads one register, which a camera allows to others than its controller. Undefined if no answer comes in time. */
export async function probe(host: string, timeoutMs: number): Promise<ProbeAnswer | undefined> {
  const socket = createSocket("udp4");
  const answered = new Promise<ProbeAnswer>((resolve) => {
    socket.on("message", (ack, sender) => {
      if (sender.address !== host || ack.length < ACK_HEADER_BYTES) return;
      if (ack.readUInt16BE(2) !== READ_REGISTER_ACK || ack.readUInt16BE(6) !== REQUEST_ID) return;
      // Only a camera under exclusive control refuses.
      const isRefused = ack.readUInt16BE(0) !== 0 || ack.length < ACK_HEADER_BYTES + 4;
      resolve({ isControlled: isRefused || (ack.readUInt32BE(ACK_HEADER_BYTES) & CONTROL_BITS) !== 0 });
    });
  });
  // A link that is down is one more way of not answering.
  socket.on("error", () => {});
  try {
    // Counted in tries and not by the clock, so that a stall of our own is not blamed on the camera.
    for (let waitedMs = 0; waitedMs < timeoutMs; waitedMs += REPEAT_MS) {
      socket.send(REQUEST, GVCP_PORT, host, () => {});
      const answer = await within(REPEAT_MS, answered);
      if (answer) return answer;
    }
  } finally {
    socket.close();
  }
}
