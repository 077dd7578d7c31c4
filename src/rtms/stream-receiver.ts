import { LOOPBACK } from "../base/hosts.js";
import { MIB } from "../base/pixels.js";
import { findInterface, resolveAddress } from "../udp/network.js";
import { openReceiver } from "../udp/transport.js";
import type { ReceiverOptions, UdpReceiver } from "../udp/types.js";
import type { ReceiverParams } from "./stream-params.js";

export async function openStreamReceiver(
  params: Omit<ReceiverParams, "max_image_mb">,
  options: Pick<ReceiverOptions, "arena" | "log" | "sink" | "busyWait">,
): Promise<{ receiver: UdpReceiver; address: string }> {
  const interfaceAddress = params.netif ? findInterface(params.netif).address : undefined;
  const address = await resolveAddress(params.address ?? interfaceAddress ?? LOOPBACK);
  const bufferBytes = Math.round(params.buffer_mb * MIB);
  const receiver = await openReceiver(params.transport, {
    ...options,
    address,
    port: params.port,
    interfaceAddress,
    bufferBytes,
  });
  return { receiver, address };
}
