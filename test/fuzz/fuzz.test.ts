import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { UserError } from "../../src/base/errors.js";
import { scratchFolder } from "../support/outside.js";
import { moduleOf, supervise } from "./supervisor.js";
import { TARGET_NAMES, verdictOf } from "./target.js";

const CASES = {
  rtms: 150,
  fits: 150,
  "fits-compressed": 80,
  keywords: 200,
  namespace: 20,
  journal: 40,
  "log-properties": 50,
  specifications: 150,
};

/** Runs a target of the test's own. `kept` is for what it must not lose. */
function superviseCode(body, options) {
  const folder = scratchFolder();
  const module = join(folder, "target.mjs");
  writeFileSync(module, `const kept = []; export default (dice) => { ${body} };`);
  return supervise({ module, folder, seed: 1, firstCase: 0, caseLimitMs: 60_000, memoryLimitBytes: 200e6, ...options });
}

test.each(TARGET_NAMES)("%s accepts some cases, refuses others and fails none", async (name) => {
  const campaign = { module: moduleOf(name), folder: scratchFolder(), seed: 1, firstCase: 0, endCase: CASES[name] };
  const { accepted, refused, faults } = await supervise({ ...campaign, caseLimitMs: 60_000 });
  expect(faults).toEqual([]);
  expect(accepted + refused).toBe(CASES[name]);
  expect(Math.min(accepted, refused)).toBeGreaterThan(CASES[name] / 10);
});

test("an endless loop is stopped, and the cases after it still run", async () => {
  const { faults } = await superviseCode("for (;;);", { endCase: 2, caseLimitMs: 100 });
  expect(faults).toEqual([0, 1].map((caseNumber) => ({ caseNumber, fault: "it takes more than 100 ms" })));
});

test.each([
  ["the heap", "for (;;) kept.push(Array(1e6).fill(0.5));"],
  ["a buffer", "kept.push(Buffer.alloc(2 ** 28, 1));"],
  ["WebAssembly memory", "new Uint8Array(new WebAssembly.Memory({ initial: 4096 }).buffer).fill(1);"],
])("too much memory in %s is a fault", async (_, body) => {
  const { faults } = await superviseCode(`${body} return "accepted";`, { endCase: 1 });
  expect(faults).toEqual([{ caseNumber: 0, fault: "it takes more than 200.0 MB of memory" }]);
});

test("a case that is run alone is the same as among others", async () => {
  const body = "throw new Error(dice.bits());";
  const { faults } = await superviseCode(body, { endCase: 3 });
  expect(new Set(faults.map(({ fault }) => fault)).size).toBe(3);
  expect((await superviseCode(body, { firstCase: 2, endCase: 3 })).faults).toEqual([faults[2]]);
});

test("only a UserError with no bug behind it is a refusal", () => {
  const judge = (error, isSound = false) =>
    verdictOf(() => {
      throw error;
    }, isSound);
  expect(judge(new UserError("it is empty"))).toBe("refused");
  expect(() => judge(new UserError("it is empty"), true)).toThrow("a sound input is refused");
  expect(() => judge(new Error("it is empty"))).toThrow("it is empty");
  expect(() => judge(new UserError("cannot read it", { cause: new RangeError("offset") }))).toThrow(RangeError);
  expect(() => judge(new UserError("a.yaml:1: Maximum call stack size exceeded"))).toThrow("hides a bug");
});
