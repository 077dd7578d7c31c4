// The public names of the Python package, as python_api.py finds them.
import { readFileSync } from "node:fs";
import { pythonShell } from "../support/python-shell.js";

export function describePython() {
  return pythonShell()(`${readFileSync(new URL("python_api.py", import.meta.url), "utf8")}\nshow(describe())`);
}
