// Calibrates a square uint16 frame, measures its slopes and writes them to shared memory, until it is ended.
//   wavefront-loop FILE RATE_HZ INPUT.raw GRID PITCH THRESHOLD
// INPUT.raw holds the frame, and then the dark and the flat as float32. No calibrated frame is ever stored.
#include "milk.h"

__attribute__((noinline)) static void measure(const uint16_t *restrict pixels, const float *restrict dark,
                                              const float *restrict gain, int grid, int pitch, float threshold,
                                              float *restrict slopes) {
  int side = grid * pitch;
  float middle = (pitch - 1) / 2.0f, sums[side], moments[side];
  for (int band = 0; band < grid; band++) {
    for (int x = 0; x < side; x++) sums[x] = moments[x] = 0;
    for (int y = 0, row = band * pitch * side; y < pitch; y++, row += side) {
      for (int x = 0; x < side; x++) {
        float above = (pixels[row + x] - dark[row + x]) * gain[row + x] - threshold, light = above > 0 ? above : 0;
        sums[x] += light;
        moments[x] += y * light;
      }
    }
    for (int cell = 0; cell < grid; cell++) {
      float total = 0, along_x = 0, along_y = 0;
      for (int x = 0; x < pitch; x++) {
        total += sums[cell * pitch + x];
        along_x += x * sums[cell * pitch + x];
        along_y += moments[cell * pitch + x];
      }
      slopes[band * grid + cell] = along_x / total - middle;
      slopes[(grid + band) * grid + cell] = along_y / total - middle;
    }
  }
}

int main(int argc, char **argv) {
  if (argc != 7) return 2;
  stream to = open_stream(argv[1]);
  int grid = atoi(argv[4]), pitch = atoi(argv[5]);
  size_t count = (size_t)grid * pitch * grid * pitch;
  uint16_t *pixels = malloc(count * sizeof *pixels);
  float *dark = malloc(2 * count * sizeof *dark), *gain = dark + count, *slopes = malloc(to.bytes);
  FILE *input = fopen(argv[3], "rb");
  if (!input || fread(pixels, sizeof *pixels, count, input) + fread(dark, sizeof *dark, 2 * count, input) != 3 * count)
    return 1;
  for (size_t index = 0; index < count; index++) gain[index] = 1 / gain[index];
  float rate_hz = atof(argv[2]), threshold = atof(argv[6]);
  for (double next = seconds_on(CLOCK_MONOTONIC);; next += 1 / rate_hz) {
    struct timespec ready = await_frame(next);
    measure(pixels, dark, gain, grid, pitch, threshold, slopes);
    publish(to, slopes, ready);
  }
}
