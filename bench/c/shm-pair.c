// A writer and a reader of single frames in milk's shared memory.
//   shm-pair write FILE RATE_HZ    takes the time, copies a frame and posts the semaphores, until it is ended
//   shm-pair read FILE FRAMES      prints the microseconds from each frame's time to its own waking
// Both need a file that is there already.
#include "udp.h"
#include <fcntl.h>
#include <semaphore.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

enum { ACQUISITION_TIME = 184, FRAME_COUNT = 264, IS_WRITING = 288, PIXEL_BYTES = 312, PIXELS = 384, SEMAPHORES = 10 };

static void write_frames(char *file, sem_t *semaphores, size_t bytes, double rate_hz) {
  char *frame = memset(malloc(bytes), 1, bytes);
  for (double next = seconds_on(CLOCK_MONOTONIC);; next += 1 / rate_hz) {
    struct timespec wake = {next, (next - (long)next) * 1e9}, ready;
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &wake, NULL);
    clock_gettime(CLOCK_TAI, &ready);
    __atomic_store_n(file + IS_WRITING, 1, __ATOMIC_SEQ_CST);
    memcpy(file + PIXELS, frame, bytes);
    memcpy(file + ACQUISITION_TIME, &ready, sizeof ready);
    ++*(uint64_t *)(file + FRAME_COUNT);
    __atomic_store_n(file + IS_WRITING, 0, __ATOMIC_SEQ_CST);
    for (int index = 0, value; index < SEMAPHORES; index++)
      if (sem_getvalue(&semaphores[index], &value) == 0 && value < 10) sem_post(&semaphores[index]);
  }
}

static void read_frames(char *file, sem_t *semaphore, int frames) {
  float *latencies_us = calloc(frames, sizeof(float));
  volatile struct timespec *ready = (struct timespec *)(file + ACQUISITION_TIME);
  fputs("listening\n", stderr);
  for (int frame = 0; frame < frames; frame++) {
    while (sem_trywait(semaphore) == 0) continue;
    sem_wait(semaphore);
    struct timespec now;
    clock_gettime(CLOCK_TAI, &now);
    latencies_us[frame] = (now.tv_sec - ready->tv_sec) * 1e6 + (now.tv_nsec - ready->tv_nsec) / 1e3;
  }
  for (int frame = 0; frame < frames; frame++) printf("%c%.1f", frame == 0 ? '[' : ',', latencies_us[frame]);
  puts("]");
}

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  int fd = open(argv[2], O_RDWR);
  check(fd, argv[2]);
  char *file = mmap(NULL, lseek(fd, 0, SEEK_END), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, fd, 0);
  uint64_t bytes = *(uint64_t *)(file + PIXEL_BYTES);
  sem_t *semaphores = (sem_t *)(file + PIXELS + (bytes + 7) / 8 * 8);
  if (strcmp(argv[1], "write") == 0) write_frames(file, semaphores, bytes, atof(argv[3]));
  else read_frames(file, semaphores, atoi(argv[3]));
}
