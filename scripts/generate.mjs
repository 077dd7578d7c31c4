// Renews the files that come from namespaces/envision.yaml.
import { writeFileSync } from "node:fs";
import { packagePath } from "../dist/src/base/package.js";
import { projectFiles } from "../dist/src/opcua/generator/files.js";

for (const [path, text] of Object.entries(projectFiles())) writeFileSync(packagePath(path), text);
