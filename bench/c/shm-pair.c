// A writer and a reader of single frames in milk's shared memory.
//   shm-pair write FILE RATE_HZ    takes the time, copies a frame and posts the semaphores, until it is ended
//   shm-pair read FILE FRAMES      prints the microseconds from each frame's time to its own waking
#include "milk.h"

static void write_frames(stream to, double rate_hz) {
  char *frame = memset(malloc(to.bytes), 1, to.bytes);
  for (double next = seconds_on(CLOCK_MONOTONIC);; next += 1 / rate_hz) publish(to, frame, await_frame(next));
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
  stream shared = open_stream(argv[2]);
  if (strcmp(argv[1], "write") == 0) write_frames(shared, atof(argv[3]));
  else read_frames(shared.file, shared.semaphores, atoi(argv[3]));
}
