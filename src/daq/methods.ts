import { StateError } from "../base/errors.js";
import { parseJsonInput } from "../base/input/json.js";
import { escapedCardsOf, keywordList } from "../fits/keywords.js";
import type { ArgumentSpec, LiveMethod } from "../opcua/namespace/nodes.js";
import { CHEAP_QUERY, type TextAction, textMethod, textMethodNode, waitingMethod } from "../service/text-method.js";
import type { Acquisitions } from "./acquisitions.js";
import type { DaqCommands } from "./commands.js";
import type { DaqRequest } from "./record.js";
import { parseV1Request, parseV2Request } from "./requests.js";
import { type DaqReply, type DaqSubState, parsePhase } from "./states.js";

const texts = (...names: string[]): ArgumentSpec[] => names.map((name) => ({ name, type: "String" }));

/** ESO's OcmDaqControl. `checkOperational` throws while the server takes no commands. */
export function daqMethods(all: Acquisitions, checkOperational: () => void): LiveMethod[] {
  const command = (name: string, description: string, inputs: ArgumentSpec[], action: TextAction): LiveMethod => {
    const binding = textMethod((...given) => {
      checkOperational();
      return action(...given);
    });
    return textMethodNode(`daq.${name}`, description, inputs, binding);
  };
  const replyOf = async (id: string): Promise<DaqReply> => ({ id, error: (await all.statusOf(id)).error });
  const start = async (request: DaqRequest): Promise<DaqReply> => replyOf((await all.start(request)).daq.record.id);
  /** `harmless` is the end after which the command has nothing left to do, and is no fault. */
  const on =
    (act: (acquisition: DaqCommands, input: string) => Promise<void>, harmless?: DaqSubState): TextAction =>
    async (id, input) => {
      const acquisition = await all.find(id);
      if (acquisition) await act(acquisition, input);
      else {
        const { subState } = await all.statusOf(id);
        if (subState !== harmless) throw new StateError(`${id} is ${subState} already`);
      }
      return replyOf(id);
    };
  const id = texts("id");
  const optional = (...names: string[]): ArgumentSpec[] =>
    texts(...names).map((input) => ({ ...input, optional: true }));
  const awaited: ArgumentSpec[] = [...texts("id", "state", "substate"), { name: "timeout", type: "Double" }];
  return [
    command(
      "StartDaq",
      "Starts an acquisition. Each list has sources as name or name@url, with spaces between them",
      [...texts("id", "file_prefix", "prim_sources"), ...optional("meta_sources", "properties")],
      (...inputs) => start(parseV1Request(inputs, all.settings)),
    ),
    command("StartDaqV2", "Starts an acquisition from a specification in JSON", texts("specification"), (json) =>
      start(parseV2Request(json, all.settings)),
    ),
    command(
      "StopDaq",
      "Stops the sources, and makes the product",
      id,
      on((each) => each.stop(false), "Completed"),
    ),
    command(
      "ForceStopDaq",
      "The same, without the sources that fail",
      id,
      on((each) => each.stop(true), "Completed"),
    ),
    command(
      "AbortDaq",
      "Ends it, and removes what it has recorded",
      id,
      on((each) => each.abort(false), "Aborted"),
    ),
    command(
      "ForceAbortDaq",
      "The same, even if a source fails",
      id,
      on((each) => each.abort(true), "Aborted"),
    ),
    command(
      "RetryMergeDaq",
      "Repeats the step of the merge that has failed",
      id,
      on((each) => each.retryMerge()),
    ),
    command(
      "UpdateKeywords",
      "Adds or replaces keywords of the product",
      texts("id", "keywords"),
      on((each, json) => each.updateKeywords(escapedCardsOf(parseJsonInput(keywordList, json)))),
    ),
    textMethodNode(
      "daq.AwaitDaqState",
      "Waits for up to timeout seconds, until the state is reached or can no longer be",
      awaited,
      waitingMethod((hangUp, name, state, subState, seconds) =>
        all.awaitPhase(name, parsePhase(state, subState), Number(seconds), hangUp),
      ),
    ),
    textMethodNode(
      "daq.GetDaqStatus",
      "The DaqStatus of one acquisition",
      id,
      textMethod((name) => all.statusOf(name), CHEAP_QUERY),
    ),
    textMethodNode(
      "daq.GetActiveList",
      "The DaqStatus of each acquisition that has not completed",
      [],
      textMethod(() => all.active.map(({ daq }) => daq.status), CHEAP_QUERY),
    ),
  ];
}
