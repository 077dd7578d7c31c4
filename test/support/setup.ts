import { afterEach } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { killChildren } from "../../src/testing/child.js";

// Servers keep their certificates there, and a test run should leave the user's own folder alone.
process.env.XDG_CONFIG_HOME = packagePath("node_modules", ".cache", "envision-fgf");

afterEach(killChildren);
