import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";

const SLOW_FILES = /\/(package|guides|daq-faults|races)\.test\.ts$/;

/** The files that take minutes go first, or one of them would run alone at the end. */
class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isSlow = ({ moduleId }: TestSpecification): number => Number(SLOW_FILES.test(moduleId));
    return (await super.sort(files)).sort((one, other) => isSlow(other) - isSlow(one));
  }
}

export default defineConfig({
  oxc: { include: /\.c?ts$/ },
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: ["test/support/setup/global-setup.ts"],
    setupFiles: ["test/support/setup/setup.ts"],
    // Generous limits: tests wait on conditions, and only the benchmark judges speed.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 45_000, interval: 20 } },
    // On two cores, the third takes up the time in which the others wait.
    maxWorkers: 3,
    // Or each file would load node-opcua anew.
    isolate: false,
    sequence: { sequencer: SlowFirst },
  },
});
