import { bindProblemOf, messageOf, UserError } from "../base/errors.js";
import type { Logger } from "../base/logger.js";
import * as dgram from "./dgram.js";
import type {
  ReceiverOptions,
  SenderOptions,
  TRANSPORT_CHOICES,
  TransportModule,
  UdpReceiver,
  UdpSender,
} from "./types.js";

export type TransportChoice = (typeof TRANSPORT_CHOICES)[number];

async function load(choice: TransportChoice, log: Logger): Promise<TransportModule> {
  if (choice === "dgram" || (choice === "auto" && process.platform !== "linux")) return dgram;
  try {
    const [{ BatchedSender }, { BatchedReceiver }] = await Promise.all([
      import("./batched-sender.js"),
      import("./batched-receiver.js"),
    ]);
    return {
      openSender: (options) => new BatchedSender(options),
      openReceiver: (options) => new BatchedReceiver(options),
    };
  } catch (error) {
    const problem = `the batched transport cannot load (${messageOf(error).split("\n")[0]})`;
    if (choice === "batched") throw new UserError(`${problem}; choose the transport dgram`);
    log.notice(`${problem}; using dgram, which is slower`);
    return dgram;
  }
}

export async function openSender(choice: TransportChoice, options: SenderOptions): Promise<UdpSender> {
  return (await load(choice, options.log)).openSender(options);
}

export async function openReceiver(choice: TransportChoice, options: ReceiverOptions): Promise<UdpReceiver> {
  const transport = await load(choice, options.log);
  let receiver: UdpReceiver;
  try {
    receiver = await transport.openReceiver(options);
  } catch (error) {
    throw new UserError(`cannot receive on ${options.address}:${options.port}: ${bindProblemOf(error)}`);
  }
  if (receiver.bufferBytes < options.bufferBytes) {
    const setting = process.platform === "linux" ? "net.core.rmem_max" : "kern.ipc.maxsockbuf";
    options.log.notice(
      `the kernel granted ${receiver.bufferBytes} of the ${options.bufferBytes} bytes of receive buffer asked for, ` +
        `so bursts may be lost; raise it with: sysctl -w ${setting}=${options.bufferBytes}`,
    );
  }
  return receiver;
}
