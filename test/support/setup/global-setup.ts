import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../../src/base/package.js";
import { Child, commandOf, freeUdpPort } from "../../../src/testing/child.js";

/** Sets the environment of the programs that tests start, and makes the cache of `quick-start.cjs`. */
export default async function setUp() {
  const folder = packagePath("node_modules", ".cache", "envision-fgf");
  mkdirSync(folder, { recursive: true });
  // Servers keep their certificates there, and a test run should leave the user's own folder alone.
  process.env.XDG_CONFIG_HOME = folder;
  // A virtual machine pays dearly for page faults. With these, malloc causes a fifth fewer in a program's start.
  process.env.GLIBC_TUNABLES ??=
    "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=0x800000:glibc.malloc.trim_threshold=0x4000000:glibc.malloc.mmap_threshold=0x2000000";
  process.env.FGF_TEST_CACHE = join(folder, `code-${process.pid}`);
  const preload = packagePath("test", "support", "setup", "quick-start.cjs");
  process.env.NODE_OPTIONS = `${process.env.NODE_OPTIONS ?? ""} --require ${JSON.stringify(preload)}`;

  const env = { ...process.env, FGF_TEST_MAKES_CACHE: "1" };
  const simulator = new Child(commandOf("fgf-sim", "-u", 0, "-p", await freeUdpPort(), "--no-warm-up"), { env });
  await simulator.waitFor(/ready/);
  await simulator.stop();
  return () => rmSync(process.env.FGF_TEST_CACHE);
}
