// The smallest server that is no camera. It gives only its nodes and its state machine.
import { EventEmitter } from "node:events";
import { createProgram, run } from "../../dist/src/cli/program.js";
import { addServiceOptions, serve } from "../../dist/src/cli/service-options.js";
import { textMethod } from "../../dist/src/service/text-method.js";

const [NOT_READY, READY, IDLE, ERROR, OFF] = [
  "NotOperational;NotReady",
  "NotOperational;Ready",
  "Operational;Idle",
  "Operational;Error",
  "Off;NotRunning",
];

class Shutter extends EventEmitter {
  root = "Shutter";
  namespaceUri = "urn:test:shutter";
  stateMachine = this;
  statuses = [NOT_READY, READY, IDLE, ERROR, OFF];
  status = NOT_READY;
  #isOpen = false;

  constructor(log) {
    super();
    this.log = log;
  }

  get isHealthy() {
    return this.status !== ERROR;
  }

  init = () => this.#enter(READY, NOT_READY);
  enable = () => this.#enter(IDLE, READY);
  disable = () => this.#enter(READY, IDLE);
  reset = () => this.#enter(NOT_READY);
  stop = async () => this.#move(false);
  exit = () => this.#enter(OFF);

  nodes() {
    const outputs = [{ name: "reply", type: "String" }];
    const binding = { read: () => this.#isOpen, write: (isOpen) => this.#move(isOpen) };
    return [
      { kind: "variable", path: "blade.isOpen", type: "Boolean", access: "ReadWrite", ...binding },
      { kind: "method", path: "Jam", inputs: [], outputs, ...textMethod(() => this.#enter(ERROR, IDLE)) },
    ];
  }

  metrics() {
    return [{ name: "shutter_open", help: "1 while it is open", samples: [[{}, Number(this.#isOpen)]] }];
  }

  #move(isOpen) {
    if (isOpen && this.status !== IDLE) throw new Error("it opens only in Idle");
    this.#isOpen = isOpen;
  }

  async #enter(status, from = this.status) {
    if (this.status !== from) throw new Error(`not possible in ${this.status}`);
    this.status = status;
    this.log.info(status);
  }
}

const program = createProgram("shutter", "A shutter");
addServiceOptions(program).action(() => serve(program, async (logging) => new Shutter(logging.logger("blade"))));
await run(program);
