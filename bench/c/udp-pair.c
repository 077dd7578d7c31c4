// The ceiling for UDP on loopback: the system calls of the batched transport, and nothing else.
//   udp-pair receive PORT      prints the bytes that have arrived, whenever the stream is silent
//   udp-pair send PORT MTU
#include "udp.h"

enum { MESSAGES = 9 };

static char bytes[MESSAGES][65536];
static struct iovec iovecs[MESSAGES];
static struct mmsghdr messages[MESSAGES];

static void prepare_messages(size_t length) {
  memset(bytes, 1, sizeof bytes);
  for (int index = 0; index < MESSAGES; index++) {
    iovecs[index] = (struct iovec){bytes[index], length};
    messages[index].msg_hdr = (struct msghdr){.msg_iov = &iovecs[index], .msg_iovlen = 1};
  }
}

static void receive_for_ever(int fd) {
  prepare_messages(sizeof bytes[0]);
  for (long total = 0;;) {
    int count = recvmmsg(fd, messages, MESSAGES, MSG_WAITFORONE, NULL);
    if (count < 0 && errno == EAGAIN) fprintf(stderr, "%ld bytes\n", total);
    for (int index = 0; index < count; index++) total += messages[index].msg_len;
  }
}

static void send_for_ever(int fd, int mtu) {
  int segment_bytes = mtu - IP_AND_UDP_HEADER_BYTES;
  check(set_option(fd, SOL_UDP, UDP_SEGMENT, segment_bytes), "UDP_SEGMENT");
  prepare_messages(MAX_MESSAGE_BYTES / segment_bytes * segment_bytes);
  for (;;) sendmmsg(fd, messages, MESSAGES, 0);
}

int main(int argc, char **argv) {
  if (argc < 3) return 2;
  if (strcmp(argv[1], "receive") == 0) receive_for_ever(open_receiver(atoi(argv[2]), 1));
  else send_for_ever(open_sender(atoi(argv[2])), atoi(argv[3]));
}
