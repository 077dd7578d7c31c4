// The packets and the socket of a GigE Vision stream.
import { readdirSync } from "node:fs";
import { describeBytes } from "../../src/base/pixels.js";
import { getsockname, readOption, SOCK_DGRAM, SOCKET_ADDRESS_BYTES, sizeReceiveBuffer } from "../../src/udp/linux.js";
import { bind, bindThrowing, type Pointer } from "./native.js";
import type { Context } from "./params.js";

const PACKET_SOCKET_DISABLED = 1;
const NEVER_ADJUST = 0;
const FIXED_SOCKET_BUFFER = 0;

const setPacketSize = bindThrowing<[Pointer, number]>("void arv_camera_gv_set_packet_size(ptr camera, int bytes)");
const findPacketSize = bindThrowing<[Pointer], number>("uint arv_camera_gv_auto_packet_size(ptr camera)");
const setAdjustment = bind<[Pointer, number]>("void arv_camera_gv_set_packet_size_adjustment(ptr camera, int when)");
const setStreamOptions = bind<[Pointer, number]>("void arv_camera_gv_set_stream_options(ptr camera, int options)");
const portOf = bind<[Pointer], number>("uint16_t arv_gv_stream_get_port(ptr stream)");
const setProperties = bind<[Pointer, string, ...unknown[]]>("void g_object_set(ptr object, str name, ...)");

export function prepareGigE(camera: Pointer, { params, log }: Context): void {
  // As root Aravis would take a packet socket, which has a buffer of fixed size and holds frames back for some ms.
  setStreamOptions(camera, PACKET_SOCKET_DISABLED);
  setAdjustment(camera, NEVER_ADJUST);
  if (params.packet_size > 0) setPacketSize(camera, params.packet_size);
  else log.info(`the camera sends packets of ${findPacketSize(camera)} bytes`);
}

function findUdpSocket(port: number): number | undefined {
  const name = Buffer.alloc(SOCKET_ADDRESS_BYTES);
  const isIt = (fd: number): boolean => {
    const size = Uint32Array.of(name.length);
    const isInternet = getsockname(fd, name, size) === 0 && size[0] === name.length;
    return isInternet && name.readUInt16BE(2) === port && readOption(fd, "SO_TYPE") === SOCK_DGRAM;
  };
  return readdirSync("/proc/self/fd").map(Number).find(isIt);
}

/** Aravis would size it only when the first packet has come, by which time the first frame may have overrun it. */
export function sizeSocketBuffer(stream: Pointer, { params, log }: Context): void {
  const bytes = Math.round(params.socket_buffer_mb * 1e6);
  const fd = findUdpSocket(portOf(stream));
  // At a fixed size of 0, Aravis leaves the socket alone.
  const sizeForAravis = ["str", "socket-buffer-size", "int", fd === undefined ? bytes : 0];
  setProperties(stream, "socket-buffer", "int", FIXED_SOCKET_BUFFER, ...sizeForAravis, "void *", null);
  if (fd === undefined) return;
  const grantedBytes = sizeReceiveBuffer(fd, bytes);
  if (grantedBytes >= bytes) return;
  log.notice(`the socket buffer has only ${describeBytes(grantedBytes)}: raise net.core.rmem_max to ${bytes}`);
}
