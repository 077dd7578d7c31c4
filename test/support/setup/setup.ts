import { afterEach } from "vitest";
import { killChildren } from "../../../src/testing/child.js";
import { interruptHostedPrograms } from "../in-process.js";

afterEach(() => Promise.all([killChildren(), interruptHostedPrograms()]));
