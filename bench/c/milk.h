// What the C baselines share of milk's shared memory: a file of one frame, which has to be there already.
#include "udp.h"
#include <fcntl.h>
#include <semaphore.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

enum { ACQUISITION_TIME = 184, FRAME_COUNT = 264, IS_WRITING = 288, PIXEL_BYTES = 312, PIXELS = 384, SEMAPHORES = 10 };

typedef struct { char *file; size_t bytes; sem_t *semaphores; } stream;

static inline stream open_stream(const char *path) {
  int fd = open(path, O_RDWR);
  check(fd, path);
  char *file = mmap(NULL, lseek(fd, 0, SEEK_END), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, fd, 0);
  uint64_t bytes = *(uint64_t *)(file + PIXEL_BYTES);
  return (stream){file, bytes, (sem_t *)(file + PIXELS + (bytes + 7) / 8 * 8)};
}

// Sleeps until a time on the monotonic clock, and returns the time at which a frame then counts as ready.
static inline struct timespec await_frame(double seconds) {
  struct timespec wake = {seconds, (seconds - (long)seconds) * 1e9}, ready;
  clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &wake, NULL);
  clock_gettime(CLOCK_TAI, &ready);
  return ready;
}

static inline void publish(stream to, const void *frame, struct timespec ready) {
  __atomic_store_n(to.file + IS_WRITING, 1, __ATOMIC_SEQ_CST);
  memcpy(to.file + PIXELS, frame, to.bytes);
  memcpy(to.file + ACQUISITION_TIME, &ready, sizeof ready);
  ++*(uint64_t *)(to.file + FRAME_COUNT);
  __atomic_store_n(to.file + IS_WRITING, 0, __ATOMIC_SEQ_CST);
  for (int index = 0, value; index < SEMAPHORES; index++)
    if (sem_getvalue(&to.semaphores[index], &value) == 0 && value < 10) sem_post(&to.semaphores[index]);
}
