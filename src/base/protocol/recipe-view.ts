/** A star that a recipe measures. `Param` and `Result` are names of its parameters and its results. */
export interface StarView<Param extends string = string, Result extends string = string> {
  /** Its x and y in the frame that the recipe is given, from 1. */
  position: [Result, Result];
  /** The side of the box around it, in that frame's pixels. */
  box?: Param;
  /** A click on a star sets these to its x and y in chip pixels. */
  choice?: [Param, Param];
  /** An action that a click calls in place of that, with x, y and how far the click reaches, all in chip pixels. */
  choose?: string;
  /** Where it should be, in chip pixels. */
  lock?: [Param, Param];
  /** How far it is from there. With these, the page has plots for guiding and the star's profile. */
  offset?: [Result, Result];
  /** The level from which a pixel is saturated. */
  saturation?: Param;
}

/** The subapertures of a recipe whose frames have their x slopes and then their y slopes, in pixels. */
export interface GridView<Param extends string = string> {
  /** How many there are along x and along y. */
  cells: [Param, Param];
  pitch: Param;
  /** Pixels from the frame's edge to the first subaperture's, along x and along y. */
  origin: [Param, Param];
  /** By which it is turned about its middle, in degrees. */
  angle?: Param;
}

/** What the page draws for a recipe. Without it, the results `x` and `y` are marked as a star. */
export interface RecipeView<Param extends string = string, Result extends string = string> {
  star?: StarView<Param, Result>;
  grid?: GridView<Param>;
  /** The results that the page plots at first. */
  plots?: Result[];
  /** The radii of the circles around each of its marks, in the frame's pixels. */
  apertures?: Param[];
}

/** The first name in a view that the recipe does not declare. */
export function findUndeclared(
  { star, grid, plots }: RecipeView,
  params: string[],
  results: string[],
  actions: string[],
): string | undefined {
  const usedParams = [
    star?.box,
    star?.choice,
    star?.lock,
    star?.saturation,
    ...(grid ? [grid.cells, grid.pitch ?? "", grid.origin, grid.angle] : []),
  ];
  const usedResults = star ? [star.position ?? "", star.offset, plots] : [plots];
  const stray = (used: unknown[], declared: string[]): unknown =>
    used.flat().find((name) => name !== undefined && !declared.includes(name as string));
  return (stray(usedParams, params) ?? stray(usedResults, results) ?? stray([star?.choose], actions)) as
    | string
    | undefined;
}
