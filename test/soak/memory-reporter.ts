// Preloaded into the programs under test. At each SIGWINCH it prints the memory that is in use after a collection.
import { isMainThread } from "node:worker_threads";
import { collectGarbage } from "../../src/engine/main/garbage.js";

if (isMainThread) {
  const { default: koffi } = await import("koffi");
  // glibc's `struct mallinfo2`.
  const [MAPPED_BYTES, ALLOCATED_BYTES, FIELDS] = [4, 7, 10];
  const mallinfo = koffi.load(null).func("mallinfo2", koffi.struct({ fields: koffi.array("size_t", FIELDS) }), []);
  process.on("SIGWINCH", () => {
    collectGarbage();
    const { fields } = mallinfo();
    const bytes = process.memoryUsage().heapUsed + Number(fields[MAPPED_BYTES]) + Number(fields[ALLOCATED_BYTES]);
    console.log(`${bytes} bytes in use`);
  });
}
