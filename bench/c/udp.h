// What the C baselines share: a loopback socket, set up as the batched transport sets up its own.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/udp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

enum { MAX_MESSAGE_BYTES = 65507, IP_AND_UDP_HEADER_BYTES = 28, RECEIVE_BUFFER_BYTES = 32 << 20, SILENCE_US = 100000 };

static inline void check(int result, const char *call) {
  if (result >= 0) return;
  perror(call);
  exit(1);
}

static inline int set_option(int fd, int level, int name, int value) {
  return setsockopt(fd, level, name, &value, sizeof value);
}

static inline double seconds_on(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec + time.tv_nsec * 1e-9;
}

static inline int open_socket(int port, int (*attach)(int, __CONST_SOCKADDR_ARG, socklen_t)) {
  struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
  int fd = socket(AF_INET, SOCK_DGRAM, 0);
  check(fd, "socket");
  check(attach(fd, (struct sockaddr *)&address, sizeof address), "bind or connect");
  return fd;
}

static inline int open_sender(int port) {
  int fd = open_socket(port, connect);
  check(set_option(fd, SOL_SOCKET, SO_SNDBUF, 4 << 20), "SO_SNDBUF");
  return fd;
}

static inline int open_receiver(int port, int joins_packets) {
  int fd = open_socket(port, bind);
  if (set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER_BYTES) < 0)
    set_option(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER_BYTES);
  check(set_option(fd, SOL_UDP, UDP_GRO, joins_packets), "UDP_GRO");
  struct timeval silence = {0, SILENCE_US};
  check(setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &silence, sizeof silence), "SO_RCVTIMEO");
  fputs("listening\n", stderr);
  return fd;
}
