// Renews the files that are generated from those in namespaces/.
import { writeFileSync } from "node:fs";
import { packagePath } from "../dist/src/base/package.js";
import { projectFiles } from "../dist/src/opcua/generator/files.js";

for (const [path, text] of Object.entries(projectFiles())) writeFileSync(packagePath(path), text);
