import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

/** The file that an `exports` entry gives to `import`. */
function importTargetOf(entry: unknown): string | undefined {
  if (typeof entry !== "object" || entry === null) return typeof entry === "string" ? entry : undefined;
  const matching = Object.entries(entry).filter(([condition]) => ["node", "import", "default"].includes(condition));
  return matching.map(([, target]) => importTargetOf(target)).find((target) => target !== undefined);
}

/** The module that `specifier` names, as a file in `folder` would import it. */
export function findPackageModule(specifier: string, folder: string): string | undefined {
  const require = createRequire(join(folder, "_"));
  try {
    const path = require.resolve(specifier);
    return existsSync(path) ? path : undefined;
  } catch {
    // Node 20 resolves from another folder only for `require`, which does not see an export that is only for `import`.
    const [, name = "", subpath] = /^((?:@[^/]+\/)?[^/]+)(.*)$/.exec(specifier) ?? [];
    const root = require.resolve
      .paths(name)
      ?.map((each) => join(each, name))
      .find((each) => existsSync(join(each, "package.json")));
    if (!root) return undefined;
    const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
    const target = importTargetOf(exports?.[`.${subpath}`] ?? (subpath ? undefined : exports));
    return target && join(root, target);
  }
}
