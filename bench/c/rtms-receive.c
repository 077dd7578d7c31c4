// Counts the frames of which every packet came, and leaves their pixels where the kernel put them.
//   rtms-receive PORT gro|plain FRAMES
// It prints the count whenever the stream is silent. After FRAMES it ends, with their latencies in microseconds.
#include "udp.h"
#include <endian.h>
#include <stdint.h>

enum { MESSAGES = 64, MAX_LATENCIES = 1 << 20, TAI_OFFSET_SECONDS = 37, HEADER_AND_CHECKSUM_BYTES = 34 };

static char bytes[MESSAGES * 65536];
static struct iovec iovecs[MESSAGES];
static struct mmsghdr messages[MESSAGES];
static float latencies_us[MAX_LATENCIES];
static long frames;

static uint16_t get16(const char *at) { return (uint8_t)at[0] << 8 | (uint8_t)at[1]; }

// Loopback keeps the order, so a frame is whole when its packets have been counted up to the last.
static void take_packet(const char *packet) {
  static uint32_t sample_id;
  static int packets;
  if (memcmp(&sample_id, packet + 12, 4) != 0) packets = 0;
  memcpy(&sample_id, packet + 12, 4);
  if (++packets != get16(packet + 26)) return;
  union { uint64_t bits; double seconds; } time;
  memcpy(&time, packet + 16, 8);
  time.bits = be64toh(time.bits);
  double now = seconds_on(CLOCK_REALTIME) + TAI_OFFSET_SECONDS;
  if (frames < MAX_LATENCIES) latencies_us[frames] = (now - time.seconds) * 1e6;
  frames++;
}

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  int joins_packets = strcmp(argv[2], "gro") == 0, fd = open_receiver(atoi(argv[1]), joins_packets);
  int message_bytes = joins_packets ? 65536 : 9216, batch = joins_packets ? 9 : MESSAGES;
  for (int index = 0; index < batch; index++) {
    iovecs[index] = (struct iovec){bytes + index * message_bytes, message_bytes};
    messages[index].msg_hdr = (struct msghdr){.msg_iov = &iovecs[index], .msg_iovlen = 1};
  }
  for (double wanted = atof(argv[3]); frames < wanted;) {
    int count = recvmmsg(fd, messages, batch, MSG_WAITFORONE, NULL);
    if (count < 0 && errno == EAGAIN) fprintf(stderr, "%ld frames\n", frames);
    for (int index = 0; index < count; index++) {
      const char *packet = iovecs[index].iov_base, *end = packet + messages[index].msg_len;
      for (; packet < end; packet += HEADER_AND_CHECKSUM_BYTES + get16(packet + 28)) take_packet(packet);
    }
  }
  for (long frame = 0; frame < frames && frame < MAX_LATENCIES; frame++)
    printf("%c%.0f", frame == 0 ? '[' : ',', latencies_us[frame]);
  puts("]");
}
