// The smallest server that is no camera. It gives only its nodes and its state machine.
import { createProgram, run } from "../../dist/src/cli/program/program.js";
import { addServiceOptions, serve } from "../../dist/src/cli/server/service-options.js";
import { StateMachine } from "../../dist/src/service/state-machine.js";
import { textMethod } from "../../dist/src/service/text-method.js";

function createShutter(logging) {
  let isOpen = false;
  const close = () => (isOpen = false);
  const stateMachine = new StateMachine(logging.logger("blade"), {}, { stop: close });
  const write = (value) => {
    if (value) stateMachine.require();
    isOpen = value;
  };
  const jam = textMethod(() => stateMachine.inTurn(() => stateMachine.enter("error", "the blade is jammed"), ["idle"]));
  return {
    root: "Shutter",
    namespaceUri: "urn:test:shutter",
    stateMachine,
    nodes: () => [
      { kind: "variable", path: "blade.isOpen", type: "Boolean", access: "ReadWrite", read: () => isOpen, write },
      { kind: "method", path: "Jam", inputs: [], outputs: [{ name: "reply", type: "String" }], ...jam },
    ],
    metrics: () => [{ name: "shutter_open", help: "1 while it is open", samples: [[{}, Number(isOpen)]] }],
  };
}

const program = createProgram("shutter", "A shutter");
addServiceOptions(program).action(() => serve(program, async (logging) => createShutter(logging)));
await run(program);
