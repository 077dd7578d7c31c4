import { fromChip, isSameGeometry, toChip } from "../../../base/geometry.js";
import { byId, setOptions } from "../../../web/page/dom.js";
import { keep, restore } from "../../../web/page/memory.js";
import type { Model, StageInfo, Update } from "../../site/protocol.js";
import type { Values } from "../model.js";
import { type GridStage, hasGrid, hasStar, isEnabled, pipelineOf, type StarStage, stagesOf } from "../model.js";
import type { Frame, Point } from "./frame.js";

/** The live stage that is shown, and how what the recipes measure lies on its frames. */
export class Scene {
  /** The newest frame of `slopesStage`. */
  slopes: Frame | undefined;
  readonly #source = byId("source", HTMLSelectElement);
  #stages: StageInfo[] = [];
  #latest: Update | undefined;

  constructor(private readonly onChoice: () => void) {
    keep(this.#source);
    this.#source.addEventListener("change", () => {
      byId("snapshot", HTMLAnchorElement).search = new URLSearchParams({ stage: this.stage }).toString();
      this.slopes = undefined;
      this.onChoice();
    });
  }

  /** Empty if no pipeline has a live publisher. */
  get stage(): string {
    return this.#source.value;
  }

  get values(): Values {
    return this.#latest?.values ?? {};
  }

  /** The stages whose results come with the frames that are shown. */
  get recipes(): StageInfo[] {
    return this.#stages.filter((stage) => this.stage.startsWith(`${pipelineOf(stage)}.`));
  }

  get stars(): StarStage[] {
    return this.recipes.filter(hasStar);
  }

  /** A wavefront sensor, unless the frames that are shown are its slopes. */
  get grid(): GridStage | undefined {
    return this.#showsSlopes(this.stage) ? undefined : this.#stages.find(hasGrid);
  }

  get slopesStage(): string | undefined {
    const { grid } = this;
    return grid && this.#stages.find((stage) => stage.isLive && pipelineOf(stage) === pipelineOf(grid))?.path;
  }

  build(model: Model): void {
    this.#stages = stagesOf(model);
    const paths = this.#stages.flatMap(({ isLive, path }) => (isLive ? path : []));
    setOptions(this.#source, paths);
    this.#source.hidden = paths.length < 2;
    if (!restore(this.#source)) this.#source.value = paths.find((path) => !this.#showsSlopes(path)) ?? paths[0] ?? "";
    this.#source.dispatchEvent(new Event("change"));
  }

  update(update: Update): void {
    this.#latest = update;
  }

  /** Whether a position in the frame is certain to be the position on the chip that its header says. */
  showsChip(frame: Frame): boolean {
    const layouts = this.#latest?.layouts;
    if (!frame.orientation || !layouts) return false;
    return layouts.stages[frame.stage]?.isCertain || isSameGeometry(frame, layouts.camera);
  }

  /** Maps from the frame that a recipe is given to the one that is shown. Undefined where that cannot be known. */
  mappingFrom(recipe: StageInfo, frame: Frame): ((point: Point) => Point) | undefined {
    const { [recipe.path]: given, [frame.stage]: shown } = this.#latest?.layouts?.stages ?? {};
    if (!given || !shown || !isEnabled(recipe, this.values)) return undefined;
    if (isSameGeometry(given, shown)) return (point) => point;
    if (!given.isCertain || !given.orientation || !this.showsChip(frame)) return undefined;
    return (point) => fromChip(frame, toChip(given, point, { x: 0, y: 0 }), { x: 0, y: 0 });
  }

  /** Where a recipe has found its star in this very frame. */
  starIn(frame: Frame, recipe: StarStage): Point | undefined {
    const [x, y] = recipe.view.star.position.map((name) => frame.results[recipe.name]?.[name]);
    return typeof x === "number" && typeof y === "number" ? this.mappingFrom(recipe, frame)?.({ x, y }) : undefined;
  }

  #showsSlopes(livePath: string): boolean {
    return this.#stages.some((stage) => hasGrid(stage) && livePath.startsWith(`${pipelineOf(stage)}.`));
  }
}
