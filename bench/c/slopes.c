// The slopes of a square Shack-Hartmann frame, in plain C: each band of rows is summed into columns first.
// Usage: slopes FRAME.raw GRID PITCH THRESHOLD SECONDS. It prints the microseconds a frame, and the mean x slope.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

__attribute__((noinline)) static void measure(const uint16_t *restrict pixels, int grid, int pitch, int threshold,
                                              int32_t *restrict sums, int32_t *restrict moments,
                                              float *restrict slopes) {
  int side = grid * pitch;
  float middle = (pitch - 1) / 2.0f;
  for (int band = 0; band < grid; band++) {
    for (int x = 0; x < side; x++) sums[x] = moments[x] = 0;
    for (int y = 0; y < pitch; y++) {
      const uint16_t *row = pixels + (band * pitch + y) * side;
      for (int x = 0; x < side; x++) {
        int32_t light = row[x] > threshold ? row[x] - threshold : 0;
        sums[x] += light;
        moments[x] += y * light;
      }
    }
    for (int cell = 0; cell < grid; cell++) {
      int32_t total = 0, along_x = 0, along_y = 0;
      for (int x = 0; x < pitch; x++) {
        total += sums[cell * pitch + x];
        along_x += x * sums[cell * pitch + x];
        along_y += moments[cell * pitch + x];
      }
      slopes[band * grid + cell] = (float)along_x / total - middle;
      slopes[(grid + band) * grid + cell] = (float)along_y / total - middle;
    }
  }
}

int main(int count, char **arguments) {
  if (count != 6) return 2;
  int grid = atoi(arguments[2]), pitch = atoi(arguments[3]), threshold = atoi(arguments[4]);
  size_t side = grid * pitch;
  uint16_t *pixels = malloc(side * side * sizeof *pixels);
  int32_t *sums = malloc(side * sizeof *sums), *moments = malloc(side * sizeof *moments);
  float *slopes = malloc(2 * grid * grid * sizeof *slopes);
  FILE *file = fopen(arguments[1], "rb");
  if (!file || fread(pixels, sizeof *pixels, side * side, file) != side * side) return 1;

  long frames = 0;
  double start = seconds(), length = atof(arguments[5]);
  for (; seconds() - start < length; frames++) measure(pixels, grid, pitch, threshold, sums, moments, slopes);
  double microseconds = 1e6 * (seconds() - start) / frames, tip = 0;
  for (int index = 0; index < grid * grid; index++) tip += slopes[index];
  printf("{\"microseconds\": %f, \"tip\": %.9f}\n", microseconds, tip / (grid * grid));
}
