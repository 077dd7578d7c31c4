// Renews the files that are generated from those in namespaces/, and the manual's tables of options and parameters.
import { writeFileSync } from "node:fs";
import { packagePath } from "../dist/src/base/package.js";
import { projectFiles } from "../dist/src/opcua/generator/files.js";
import { renewedPages } from "./doc-tables.mjs";

for (const [path, text] of Object.entries({ ...projectFiles(), ...(await renewedPages()) }))
  writeFileSync(packagePath(path), text);
