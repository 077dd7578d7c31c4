// Writes FRAMES frames of 512 x 512 uint16 to PATH, and prints the frames per second.
//   cube-writers write PATH FRAMES      a plain write() for each frame
//   cube-writers cfitsio PATH FRAMES    a fits_write_img() for each frame
#include <fcntl.h>
#include <fitsio.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

// As many planes as the simulator plays in its loop, so that both sides find them in the same cache.
enum { SIDE = 512, PIXELS = SIDE * SIDE, PLANES = 16 };

static unsigned short planes[PLANES][PIXELS];

static int write_plainly(const char *path, long frames) {
  int fd = open(path, O_WRONLY | O_CREAT | O_EXCL, 0644);
  for (long frame = 0; frame < frames; frame++) {
    if (write(fd, planes[frame % PLANES], sizeof *planes) != sizeof *planes) return 1;
  }
  return fsync(fd) || close(fd);
}

static int write_with_cfitsio(const char *path, long frames) {
  fitsfile *file;
  int status = 0;
  fits_create_file(&file, path, &status);
  fits_create_img(file, USHORT_IMG, 3, (long[]){SIDE, SIDE, frames}, &status);
  for (long frame = 0; frame < frames; frame++) {
    fits_write_img(file, TUSHORT, 1 + frame * PIXELS, PIXELS, planes[frame % PLANES], &status);
  }
  return fits_close_file(file, &status);
}

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  memset(planes, 3, sizeof planes);
  long frames = atol(argv[3]);
  struct timespec start, end;
  clock_gettime(CLOCK_MONOTONIC, &start);
  if ((strcmp(argv[1], "write") == 0 ? write_plainly : write_with_cfitsio)(argv[2], frames)) return 1;
  clock_gettime(CLOCK_MONOTONIC, &end);
  printf("%f\n", frames / (end.tv_sec - start.tv_sec + (end.tv_nsec - start.tv_nsec) * 1e-9));
}
