// A program's `main` in the test's own process, which has node-opcua loaded. Loading it is most of a program's start.
import { Readable, Writable } from "node:stream";
import { StartedProgram } from "../../src/testing/child.js";

const MODULES = {
  "ccf-ctrl": () => import("../../src/cli/camera/controller.js"),
  "ccf-fits-cube-gen": () => import("../../src/cli/tools/cube-generator.js"),
  "daq-dpm-merge": () => import("../../src/cli/daq/merger.js"),
  "daq-ocm-ctl": () => import("../../src/cli/daq/client.js"),
  "daq-ocm-server": () => import("../../src/cli/daq/server.js"),
  "fgf-client": () => import("../../src/cli/client/main.js"),
  "fgf-generator": () => import("../../src/cli/tools/generator.js"),
  "fgf-new-app": () => import("../../src/cli/tools/new-app.js"),
  "fgf-recv": () => import("../../src/cli/tools/receiver.js"),
  "fgf-sim": () => import("../../src/cli/camera/simulator.js"),
  "fgf-users": () => import("../../src/cli/tools/users.js"),
};

const running = new Set();

export const interruptHostedPrograms = () => Promise.all([...running].map((program) => program.stop()));

function outputTo(take) {
  return new Writable({
    write(chunk, _encoding, done) {
      take(String(chunk));
      done();
    },
  });
}

/** Like a `Child`, but it can only be interrupted, and has no process id. `input` is its standard input. */
export class HostedProgram extends StartedProgram {
  #interruption;

  constructor(program, args, { cwd = ".", env = process.env, input = "" } = {}) {
    super([program, ...args]);
    const interrupted = new Promise((resolve) => (this.#interruption = resolve));
    const surroundings = {
      stdout: outputTo((text) => (this.stdout += text)),
      stderr: outputTo((text) => (this.stderr += text)),
      stdin: Readable.from([input]),
      readInput: () => input,
      cwd,
      env,
      interrupted: () => interrupted,
      ownsProcess: false,
    };
    running.add(this);
    this.ended = MODULES[program]()
      .then(({ main }) => main(args.map(String), surroundings))
      .finally(() => running.delete(this));
  }

  get isRunning() {
    return running.has(this);
  }

  signal(name) {
    if (!/^SIG(INT|TERM|HUP)$/.test(name)) throw new Error(`${name} needs a process; start it with isProcess: true`);
    this.#interruption();
  }
}
