/**
 * What a warm-up calls in place of a plugin. There are two, since V8 would build a single one into its caller, and
 * have to compile that again for the real plugin.
 */
const STAND_INS = [(): true => true, (): true => true];

export function standInFor(round: number): () => true {
  return STAND_INS[round % STAND_INS.length];
}
