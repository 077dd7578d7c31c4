import { closeSync, existsSync, openSync, writeFileSync } from "node:fs";
import { codeOf, fileProblemOf, UserError } from "../../base/errors.js";
import { byteLengthOf, describeShape } from "../../base/pixels.js";
import { formatCard } from "../../fits/cards.js";
import { CubeWriter } from "../../fits/cube-writer.js";
import { Arena } from "../../kernels/arena.js";
import { CUBE_PARAMS, type CubeParams, scenesOf } from "../../simulation/cube-generator.js";
import { Detector } from "../../simulation/detector.js";
import { fluxOf, renderScene } from "../../simulation/scene.js";
import { addParamOptions } from "../program/options.js";
import { createProgram, execute, UsageError } from "../program/program.js";
import { locate, type Surroundings } from "../program/surroundings.js";

function generate(params: CubeParams, cube: number, truth: number): string {
  const [{ width, height }] = scenesOf(params);
  const shape = { width, height, pixelType: params.type };
  const arena = new Arena();
  const address = arena.allocate(byteLengthOf(shape));
  const pixels = arena.pixelsAt(params.type, address, width * height);
  const light = new Float64Array(width * height);
  const detector = new Detector(shape, params);
  const writer = new CubeWriter(arena);
  writer.begin(cube, shape, [formatCard("OBJECT", params.pattern, "Simulated"), formatCard("SEED", params.seed)]);
  writeFileSync(truth, "plane,star,x,y,flux\n");
  for (const scene of scenesOf(params)) {
    const rows = scene.stars.map(
      (star, index) => `${[writer.planes, index, star.x, star.y, fluxOf(star, scene.fwhmPx)]}\n`,
    );
    writeFileSync(truth, rows.join(""));
    renderScene(scene, { x: 0, y: 0 }, light);
    detector.expose(light, pixels);
    writer.append(address);
  }
  writer.finish();
  closeSync(truth);
  return `${params.planes} planes of ${describeShape(shape)}`;
}

export function main(argv: string[], surroundings: Surroundings): Promise<number> {
  const program = createProgram(
    "ccfFitsCubeGen",
    "Writes a FITS cube of drifting stars or Shack-Hartmann spots, and their true positions beside it",
    surroundings,
  )
    .option("-o, --output <file>", "The cube; NAME.truth.csv gets the positions")
    .option("--overwrite", "Replace those files if they exist");
  const cubeParams = addParamOptions(program, CUBE_PARAMS, { planes: "-n" });

  program.action(({ output, overwrite }: { output?: string; overwrite?: boolean }) => {
    if (output === undefined) throw new UsageError("name the cube with -o FILE; see ccfFitsCubeGen -h");
    const truthPath = `${output.replace(/\.fits?$/i, "")}.truth.csv`;
    const existing = [output, truthPath].find((path) => !overwrite && existsSync(locate(surroundings, path)));
    if (existing) throw new UserError(`${existing} exists; choose another name, or add --overwrite`);
    const create = (path: string): number => openSync(locate(surroundings, path), "w");
    try {
      const content = generate(cubeParams(), create(output), create(truthPath));
      program.print(`${output} has ${content}, and ${truthPath} their true positions`);
    } catch (error) {
      throw codeOf(error) ? new UserError(`cannot write ${output}: ${fileProblemOf(error)}`) : error;
    }
  });

  return execute(program, argv);
}
