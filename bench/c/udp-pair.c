// The ceiling for UDP on loopback: the system calls of the batched transport, and nothing else.
//   udp-pair receive PORT SECONDS      prints the Gb/s that arrived, counted from the first message
//   udp-pair send PORT MTU             sends until it is killed
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <netinet/udp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

enum { MESSAGES = 9, MESSAGE_BYTES = 65507, BUFFER_BYTES = 32 << 20 };

static char bytes[MESSAGES][65536];
static struct iovec iovecs[MESSAGES];
static struct mmsghdr messages[MESSAGES];

static void check(int result, const char *call) {
  if (result >= 0) return;
  perror(call);
  exit(1);
}

static int set_option(int fd, int level, int name, int value) {
  return setsockopt(fd, level, name, &value, sizeof value);
}

static double now_seconds(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec * 1e-9;
}

static void prepare_messages(size_t length) {
  memset(bytes, 1, sizeof bytes);
  for (int index = 0; index < MESSAGES; index++) {
    iovecs[index] = (struct iovec){bytes[index], length};
    messages[index].msg_hdr = (struct msghdr){.msg_iov = &iovecs[index], .msg_iovlen = 1};
  }
}

static void receive_for(int fd, struct sockaddr_in *address, double seconds) {
  if (set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES) < 0) set_option(fd, SOL_SOCKET, SO_RCVBUF, BUFFER_BYTES);
  check(set_option(fd, SOL_UDP, UDP_GRO, 1), "UDP_GRO");
  check(bind(fd, (struct sockaddr *)address, sizeof *address), "bind");
  prepare_messages(sizeof bytes[0]);
  fputs("listening\n", stderr);
  check(recvmmsg(fd, messages, MESSAGES, MSG_WAITFORONE, NULL), "recvmmsg");
  double start = now_seconds(), total = 0;
  while (now_seconds() - start < seconds) {
    int count = recvmmsg(fd, messages, MESSAGES, MSG_WAITFORONE, NULL);
    for (int index = 0; index < count; index++) total += messages[index].msg_len;
  }
  printf("{\"gbps\": %f}\n", total * 8 / (now_seconds() - start) / 1e9);
}

static void send_for_ever(int fd, struct sockaddr_in *address, int mtu) {
  int segment_bytes = mtu - 28;
  check(set_option(fd, SOL_SOCKET, SO_SNDBUF, 4 << 20), "SO_SNDBUF");
  check(set_option(fd, SOL_UDP, UDP_SEGMENT, segment_bytes), "UDP_SEGMENT");
  check(connect(fd, (struct sockaddr *)address, sizeof *address), "connect");
  prepare_messages(MESSAGE_BYTES / segment_bytes * segment_bytes);
  for (;;) sendmmsg(fd, messages, MESSAGES, 0);
}

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  struct sockaddr_in address = {AF_INET, htons(atoi(argv[2])), {htonl(INADDR_LOOPBACK)}, {0}};
  int fd = socket(AF_INET, SOCK_DGRAM, 0);
  check(fd, "socket");
  if (strcmp(argv[1], "receive") == 0) receive_for(fd, &address, atof(argv[3]));
  else send_for_ever(fd, &address, atoi(argv[3]));
}
