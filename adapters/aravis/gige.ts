// The packets and the socket of a GigE Vision stream.
import { readdirSync } from "node:fs";
import { describeBytes } from "../../src/base/pixels.js";
import { OPTIONS } from "../../src/udp/linux.js";
import { bind, bindThrowing, type Pointer } from "./native.js";
import type { Context } from "./params.js";

const PACKET_SOCKET_DISABLED = 1;
const NEVER_ADJUST = 0;
const FIXED_SOCKET_BUFFER = 0;
const SOCKET_ADDRESS_BYTES = 16;
const SO_TYPE = [1, 3] as const;
const SOCK_DGRAM = 2;

const setPacketSize = bindThrowing<[Pointer, number]>("void arv_camera_gv_set_packet_size(ptr camera, int bytes)");
const findPacketSize = bindThrowing<[Pointer], number>("uint arv_camera_gv_auto_packet_size(ptr camera)");
const setAdjustment = bind<[Pointer, number]>("void arv_camera_gv_set_packet_size_adjustment(ptr camera, int when)");
const setStreamOptions = bind<[Pointer, number]>("void arv_camera_gv_set_stream_options(ptr camera, int options)");
const portOf = bind<[Pointer], number>("uint16_t arv_gv_stream_get_port(ptr stream)");
const setProperties = bind<[Pointer, string, ...unknown[]]>("void g_object_set(ptr object, str name, ...)");
const getsockname = bind<[number, Buffer, Uint32Array], number>("int getsockname(int fd, void *name, void *size)");
const getsockopt = bind<[number, number, number, Int32Array, Uint32Array], number>(
  "int getsockopt(int fd, int level, int name, void *value, void *size)",
);
const setsockopt = bind<[number, number, number, Int32Array, number], number>(
  "int setsockopt(int fd, int level, int name, void *value, uint32_t size)",
);

export function prepareGigE(camera: Pointer, { params, log }: Context): void {
  // As root Aravis would take a packet socket, which has a buffer of fixed size and holds frames back for some ms.
  setStreamOptions(camera, PACKET_SOCKET_DISABLED);
  setAdjustment(camera, NEVER_ADJUST);
  if (params.packet_size > 0) setPacketSize(camera, params.packet_size);
  else log.info(`the camera sends packets of ${findPacketSize(camera)} bytes`);
}

function readOption(fd: number, [level, name]: readonly [number, number]): number {
  const value = new Int32Array(1);
  getsockopt(fd, level, name, value, Uint32Array.of(value.byteLength));
  return value[0];
}

function findUdpSocket(port: number): number | undefined {
  const name = Buffer.alloc(SOCKET_ADDRESS_BYTES);
  const isIt = (fd: number): boolean => {
    const size = Uint32Array.of(name.length);
    const isInternet = getsockname(fd, name, size) === 0 && size[0] === name.length;
    return isInternet && name.readUInt16BE(2) === port && readOption(fd, SO_TYPE) === SOCK_DGRAM;
  };
  return readdirSync("/proc/self/fd").map(Number).find(isIt);
}

/** Aravis would size it only when the first packet has come, by which time the first frame may have overrun it. */
export function sizeSocketBuffer(stream: Pointer, { params, log }: Context): void {
  const bytes = Int32Array.of(params.socket_buffer_mb * 1e6);
  const fd = findUdpSocket(portOf(stream));
  // At a fixed size of 0, Aravis leaves the socket alone.
  const sizeForAravis = ["str", "socket-buffer-size", "int", fd === undefined ? bytes[0] : 0];
  setProperties(stream, "socket-buffer", "int", FIXED_SOCKET_BUFFER, ...sizeForAravis, "void *", null);
  if (fd === undefined) return;
  if (setsockopt(fd, ...OPTIONS.SO_RCVBUFFORCE, bytes, bytes.byteLength) === 0) return;
  setsockopt(fd, ...OPTIONS.SO_RCVBUF, bytes, bytes.byteLength);
  // Linux shows twice what it has granted.
  const grantedBytes = readOption(fd, OPTIONS.SO_RCVBUF) / 2;
  if (grantedBytes >= bytes[0]) return;
  log.warn(`the socket buffer has only ${describeBytes(grantedBytes)}: raise net.core.rmem_max to ${bytes[0]}`);
}
