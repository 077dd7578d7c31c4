import { spawnSync } from "node:child_process";

const found = new Map<string, string | undefined>();

/** An interpreter that has the module: the system's, or else the first on the PATH. */
export function findPython(module: string): string | undefined {
  const hasModule = (python: string): boolean => spawnSync(python, ["-c", `import ${module}`]).status === 0;
  if (!found.has(module)) found.set(module, ["/usr/bin/python3", "python3"].find(hasModule));
  return found.get(module);
}
