/** What a name has to be to stay one file's name in the folder that it is meant for, and what to say if it is not. */
export const FILE_STEM = [
  /^(?!.*\.\.)(\w[\w.:+@ -]{0,99})?$/,
  "a name has up to 100 letters, digits, spaces and _ . : + @ -, begins with a letter or digit, and holds no folder or ..",
] as const;

/** The candidate that equals `name` but for letter case. An exact match wins. */
export function matchIgnoringCase<Name extends string>(name: string, candidates: readonly Name[]): Name | undefined {
  const lower = name.toLowerCase();
  return candidates.find((each) => each === name) ?? candidates.find((each) => each.toLowerCase() === lower);
}

/** The end of a message about an unknown name: the nearest known one. */
export function suggestion(name: string, candidates: readonly string[]): string {
  const distances = candidates.map((each) => editDistance(name.slice(0, 100).toLowerCase(), each.toLowerCase()));
  const nearest = candidates[distances.indexOf(Math.min(...distances))];
  return nearest === undefined ? "" : `; the nearest is "${nearest}"`;
}

/** The candidate that `name` looks like a slip for: it differs in case or in a letter or two, or is its beginning. */
export function nearMatch(name: string, candidates: readonly string[]): string | undefined {
  const lower = name.slice(0, 100).toLowerCase();
  const isNear = (each: string): boolean =>
    editDistance(lower, each) <= (each.length < 7 ? 1 : 2) || (lower.length >= 4 && each.startsWith(lower));
  return candidates.find((each) => each !== name && isNear(each.toLowerCase()));
}

function editDistance(from: string, to: string): number {
  let previous = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let row = 1; row <= from.length; row++) {
    const current = [row];
    for (let column = 1; column <= to.length; column++) {
      const replaced = previous[column - 1] + (from[row - 1] === to[column - 1] ? 0 : 1);
      current.push(Math.min(replaced, previous[column] + 1, current[column - 1] + 1));
    }
    previous = current;
  }
  return previous[to.length];
}

/** UTC to the millisecond, as in 20300131T235900.500. A stream's timestamps may be anything, and so give "unknown". */
export function timeInName(unixSeconds: number): string {
  return new Date(1000 * unixSeconds).toJSON()?.replace(/[-:Z]/g, "") ?? "unknown";
}
