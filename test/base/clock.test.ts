import { expect, it } from "vitest";
import { packagePath } from "../../src/base/package.js";
import { Child } from "../../src/testing/child.js";

it("timestamps are right to some microseconds, although the thread was interrupted while it set its clock", async () => {
  // A made-up time, in which a reading takes 4 µs, and one in every so many is held up for 1.7 ms.
  const script = `
    const OFFSET_MS = 1.8e12 + 0.3;
    let ms = 1000, readings = 0, period;
    const read = () => (ms += ++readings % period === 0 ? 1.7 : 0.004);
    process.hrtime.bigint = () => BigInt(Math.round(read() * 1e6));
    Date.now = () => Math.floor(read() + OFFSET_MS);
    const errorsMs = [];
    for (period = 400; period < 700; period += 7) {
      const { now } = await import("./clock.js?" + period);
      errorsMs.push(Math.abs(1000 * now().unixSeconds - (ms + OFFSET_MS)));
    }
    console.log(JSON.stringify(errorsMs));`;
  const cwd = packagePath("dist", "src", "base");
  const errorsMs = await new Child([process.execPath, "--input-type=module", "-e", script], { cwd }).json();
  expect(Math.max(...errorsMs)).toBeLessThan(0.02);
});
