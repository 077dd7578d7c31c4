// Sends the packets that fgfSim sends, of one square uint16 frame. They are built once; only their stamps change.
//   rtms-send PORT MTU SIDE RATE_HZ FRAMES batched|single
// FRAMES may be inf. Any other number of them goes out for each SIGCONT.
#include "udp.h"
#include <endian.h>
#include <math.h>
#include <signal.h>
#include <stdint.h>

enum { PIXELS_OFFSET = 48, CHECKSUM_BYTES = 2, LEADER_BYTES = 78, TRAILER_BYTES = 42, MAX_SEGMENTS = 64 };
enum { PAYLOAD = 0, TRAILER = 1, LEADER = 4, LITTLE_ENDIAN_PIXELS = 0x10, UINT16_CODE = 3, TAI_OFFSET_SECONDS = 37 };

static struct iovec *packets;
static int packet_count;

static void put16(char *at, uint16_t value) { memcpy(at, &(uint16_t){htobe16(value)}, 2); }
static void put32(char *at, uint32_t value) { memcpy(at, &(uint32_t){htobe32(value)}, 4); }

static void build_packets(int side, int segment_bytes) {
  int pixel_bytes = segment_bytes - PIXELS_OFFSET - CHECKSUM_BYTES, left = 2 * side * side;
  packet_count = (left + pixel_bytes - 1) / pixel_bytes + 2;
  packets = calloc(packet_count, sizeof *packets);
  char *at = calloc(packet_count, segment_bytes);
  for (int index = 0; index < packet_count; at += packets[index++].iov_len) {
    int kind = index == 0 ? LEADER : left > 0 ? PAYLOAD : TRAILER, length = TRAILER_BYTES;
    if (kind == LEADER) {
      length = LEADER_BYTES;
      at[33] = 32;
      put32(at + 40, side * side);
      memcpy(at + 44, "FGF1", 4);
      put32(at + 48, side);
      put32(at + 52, side);
      at[56] = UINT16_CODE;
    } else if (kind == PAYLOAD) {
      int body = left < pixel_bytes ? left : pixel_bytes;
      length = PIXELS_OFFSET + body + CHECKSUM_BYTES;
      put16(at + 40, body / 2);
      memset(at + PIXELS_OFFSET, 1, body);
      left -= body;
    }
    put32(at, 1);
    put16(at + 4, 1);
    put16(at + 10, 1);
    put16(at + 24, index + 1);
    put16(at + 26, packet_count);
    put16(at + 28, length - 32 - CHECKSUM_BYTES);
    put32(at + 32, (kind | LITTLE_ENDIAN_PIXELS) << 24 | 1);
    packets[index] = (struct iovec){at, length};
  }
}

// Each run of full packets, and a shorter one after it, is one message that the kernel splits.
static int build_messages(struct mmsghdr *messages, size_t segment_bytes) {
  struct iovec *runs = calloc(packet_count, sizeof *runs);
  int count = 0;
  for (int index = 0; index < packet_count; count++) {
    runs[count] = packets[index++];
    for (int segments = 1; index < packet_count && packets[index - 1].iov_len == segment_bytes; segments++) {
      if (segments == MAX_SEGMENTS || runs[count].iov_len + packets[index].iov_len > MAX_MESSAGE_BYTES) break;
      runs[count].iov_len += packets[index++].iov_len;
    }
    messages[count].msg_hdr = (struct msghdr){.msg_iov = &runs[count], .msg_iovlen = 1};
  }
  return count;
}

static void stamp_packets(uint32_t sample_id) {
  union { double seconds; uint64_t bits; } time = {seconds_on(CLOCK_REALTIME) + TAI_OFFSET_SECONDS};
  time.bits = htobe64(time.bits);
  for (int index = 0; index < packet_count; index++) {
    put32((char *)packets[index].iov_base + 12, sample_id);
    memcpy((char *)packets[index].iov_base + 16, &time, 8);
  }
}

static void sleep_until(double seconds) {
  struct timespec time = {seconds, (seconds - (long)seconds) * 1e9};
  if (seconds > seconds_on(CLOCK_MONOTONIC)) clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL);
}

int main(int argc, char **argv) {
  if (argc != 7) return 2;
  int fd = open_sender(atoi(argv[1])), is_batched = strcmp(argv[6], "batched") == 0;
  int segment_bytes = ((atoi(argv[2]) - IP_AND_UDP_HEADER_BYTES - PIXELS_OFFSET - CHECKSUM_BYTES) & ~7) +
                      PIXELS_OFFSET + CHECKSUM_BYTES;
  build_packets(atoi(argv[3]), segment_bytes);
  struct mmsghdr *messages = calloc(packet_count, sizeof *messages);
  int message_count = build_messages(messages, segment_bytes);
  if (is_batched) check(set_option(fd, SOL_UDP, UDP_SEGMENT, segment_bytes), "UDP_SEGMENT");

  double rate_hz = atof(argv[4]), frames = atof(argv[5]);
  for (uint32_t sample_id = 0;;) {
    if (frames < INFINITY) raise(SIGSTOP);
    double start = seconds_on(CLOCK_MONOTONIC);
    for (long frame = 0; frame < frames; frame++) {
      sleep_until(start + frame / rate_hz);
      stamp_packets(sample_id++);
      if (is_batched) sendmmsg(fd, messages, message_count, 0);
      else for (int index = 0; index < packet_count; index++) send(fd, packets[index].iov_base, packets[index].iov_len, 0);
    }
    fputs("sent\n", stderr);
  }
}
