import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { need, python, scratchFolder } from "./outside.js";

it("a Python script leaves nothing to the next one, however it ends", (context) => {
  need(context, "astropy");
  const folder = scratchFolder();
  const spoil = 'import os, warnings; warnings.simplefilter("error"); os.environ["LEFT"] = "1"; fits.open = left = 1';
  python(folder, `${spoil}; unclosed = open("note", "w"); unclosed.write("flushed")`);
  expect(readFileSync(join(folder, "note"), "utf8")).toBe("flushed");
  expect(() => python(folder, "assert 1 > 2, 'untrue'")).toThrow("AssertionError: untrue");
  expect(() => python(folder, "import os; os.kill(os.getpid(), 9)")).toThrow("status -9");
  const look =
    'import os, warnings; warnings.warn("mild"); show([callable(fits.open), "left" in dir(), os.getenv("LEFT")])';
  expect(python(folder, look)).toEqual([true, false, null]);
  const draw = () => python(folder, "show(np.random.rand(20_000).tolist())");
  expect(draw()).not.toEqual(draw());
});
