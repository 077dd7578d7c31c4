import { afterEach } from "vitest";
import { killChildren } from "../../../src/testing/child.js";

afterEach(killChildren);
