import { join } from "node:path";
import { expect } from "vitest";
import { boot, configOf, project, stages } from "../application.js";
import { expectValidFits, python } from "../outside.js";
import { writeRampCube } from "./images.js";

export const PLANES = 7;

/** A folder whose simulator plays a ramp cube into one `fits` publisher. */
export function recorderProject(
  fits = {},
  pipeline = {},
  { width = 5, height = 3, dcs = {}, server = {}, files = {} } = {},
) {
  const processing = [{ publishers: stages({ fits: "fits" }), ...pipeline }];
  const folder = project({
    ...files,
    "config.yaml": configOf(processing, { sim: { file: "cube.fits" }, main: { fits }, ...dcs }, server),
  });
  writeRampCube(join(folder, "cube.fits"), width, height, PLANES);
  return folder;
}

export async function bootRecorder(...args) {
  const folder = recorderProject(...args);
  return { folder, data: join(folder, "data"), ...(await boot(folder)) };
}

/** What astropy reads from files that pass fitsverify, and whose every HDU has checksums that hold. */
export function inspect(paths) {
  expect(paths.length).toBeGreaterThan(0);
  expectValidFits(...paths);
  return python(
    ".",
    `
import warnings
warnings.simplefilter("error")
def read(path):
    with fits.open(path) as hdus:
        assert all(h.verify_checksum() == 1 and h.verify_datasum() == 1 for h in hdus), path
        images = [h.data for h in hdus[:-1] if h.data is not None]
        planes = np.concatenate([image.reshape(-1, *image.shape[-2:]) for image in images]).astype("f8")
        table = hdus["FRAMES"].data
        header = {key: str(value) if type(value) is int and abs(value) > 2**53 else value for key, value in hdus[0].header.items()}
        return dict(header=header, hdus=len(hdus), shape=planes.shape, firsts=planes[:, 0, 0].tolist(),
            ramps=bool((planes - planes[:, :1, :1] == np.arange(planes[0].size).reshape(planes[0].shape)).all()),
            comments={key: hdus[0].header.comments[key] for key in header}, notes=[str(c) for c in hdus[0].header.get("COMMENT", [])],
            reals=[key for key, value in header.items() if type(value) is float], **{name: table[name].tolist() for name in table.names})
show([read(path) for path in ${JSON.stringify(paths)}])`,
  );
}

/** Every frame has the pixels of the plane that its number stands for. For a single acquisition of the whole chip. */
export function expectRamps(file) {
  expect([file.ramps, file.firsts]).toEqual([true, file.FRAME.map((number) => 1000 * (number % PLANES))]);
}

export const range = (start, end, step = 1) =>
  Array.from({ length: Math.ceil((end - start) / step) }, (_, index) => start + index * step);
