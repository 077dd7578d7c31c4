import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { LOOPBACK } from "../base/hosts.js";
import { packagePath } from "../base/package.js";

const WAIT_LIMIT_MS = 60_000;

const running = new Set<Child>();

export function killChildren(): Promise<unknown> {
  return Promise.all([...running].map((child) => child.stop("SIGKILL")));
}
process.on("exit", () => void killChildren());

/** The command line of one of the package's programs, by the name of its file. */
export function commandOf(program: string, ...args: unknown[]): unknown[] {
  return [process.execPath, packagePath("dist", "src", "cli", `${program}.js`), ...args];
}

/** A program that has been started, with all that it has printed. */
export abstract class StartedProgram {
  stdout = "";
  stderr = "";
  /** The exit status, or the name of the signal that killed it. */
  abstract readonly ended: Promise<number | string>;
  protected abstract readonly isRunning: boolean;

  constructor(private readonly commandLine: unknown[]) {}

  abstract signal(name: NodeJS.Signals): void;

  async waitFor(pattern: RegExp): Promise<RegExpExecArray> {
    for (const startMs = Date.now(); ; await sleep(2)) {
      const match = pattern.exec(this.stdout) ?? pattern.exec(this.stderr);
      if (match) return match;
      if (!this.isRunning || Date.now() - startMs > WAIT_LIMIT_MS) throw this.#failure(`did not print ${pattern}`);
    }
  }

  /** What it has printed as JSON by the time that it ends. */
  async json<Result>(): Promise<Result> {
    await this.ended;
    if (this.stdout === "") throw this.#failure("printed nothing");
    return JSON.parse(this.stdout);
  }

  stop(signal: NodeJS.Signals = "SIGTERM"): Promise<number | string> {
    this.signal(signal);
    return this.ended;
  }

  #failure(problem: string): Error {
    return new Error(`${this.commandLine.join(" ")} ${problem}: ${this.stderr}`);
  }
}

export class Child extends StartedProgram {
  readonly ended: Promise<number | string>;
  readonly #process: ChildProcess;

  constructor([command, ...args]: unknown[], options: SpawnOptions = {}) {
    super([command, ...args]);
    this.#process = spawn(String(command), args.map(String), options);
    running.add(this);
    this.#process.stdout?.setEncoding("utf8").on("data", (text) => (this.stdout += text));
    this.#process.stderr?.setEncoding("utf8").on("data", (text) => (this.stderr += text));
    this.ended = once(this.#process, "close")
      .then(([status, signal]) => status ?? signal)
      .finally(() => running.delete(this));
  }

  get pid(): number {
    const { pid, spawnfile } = this.#process;
    if (pid === undefined) throw new Error(`${spawnfile} could not be started`);
    return pid;
  }

  protected get isRunning(): boolean {
    return running.has(this);
  }

  signal(name: NodeJS.Signals): void {
    this.#process.kill(name);
  }
}

export async function freeUdpPort(): Promise<number> {
  const socket = createSocket("udp4").bind(0, LOOPBACK);
  await once(socket, "listening");
  const { port } = socket.address();
  await once(socket.close(), "close");
  return port;
}
