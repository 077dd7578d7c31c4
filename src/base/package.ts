import { createRequire } from "node:module";
import { dirname, join } from "node:path";

const require = createRequire(import.meta.url);
const MANIFEST = "envision-fgf/package.json";
const root = dirname(require.resolve(MANIFEST));

export const VERSION: string = require(MANIFEST).version;

/** The absolute path of a file of this package, wherever it is installed. */
export function packagePath(...segments: string[]): string {
  return join(root, ...segments);
}
