// The checks in front of the Read, Write and Call services: who may do what, and what this server does not support.

import { messageOf } from "../../base/errors.js";
import type { Gatekeeper } from "../../base/protocol/access.js";
import type { LiveMethod, LiveNode } from "../namespace/nodes.js";
import { fitValue, zeroOf } from "../namespace/values.js";
import {
  AccessLevelFlag,
  AttributeIds,
  type CallMethodRequest,
  type CallMethodResultOptions,
  DataType,
  type DataValue,
  type ISessionContext,
  type NodeId,
  type OPCUAServer,
  type StatusCode,
  StatusCodes,
  Variant,
  type WriteValue,
} from "../node-opcua.js";
import { interceptCalls, interceptReads, interceptWrites } from "../patches/services.js";
import { fromVariant, toVariant } from "../variants.js";
import type { RefusalListener } from "./address-space.js";
import { callerOf } from "./callers.js";
import { isRefresh } from "./refresh.js";

const OBSERVERS_ONLY_READ = "an observer may only read";

export interface RequestOptions {
  nodeOf(nodeId: NodeId): LiveNode | undefined;
  /** Serves a call of an alarm condition's method, or gives undefined for any other call. */
  callCondition(call: CallMethodRequest, context: ISessionContext): StatusCode | undefined;
  /** Without one, everyone is an operator. */
  gatekeeper: Gatekeeper | undefined;
  /** Hears of each request that is refused before it reaches its node. */
  onRefusal: RefusalListener;
}

type Refusal = [status: StatusCode, reason: string];

/** A timestamp is ignored and not refused, since some clients send one with every write. */
function refusalOfWrite(
  node: LiveNode | undefined,
  { attributeId, indexRange, value }: WriteValue,
): Refusal | undefined {
  if (!node) return undefined;
  if (node.kind !== "variable" || node.access === "Read") return [StatusCodes.BadNotWritable, "it cannot be written"];
  if (attributeId !== AttributeIds.Value) return [StatusCodes.BadNotWritable, "only its value can be written"];
  if (indexRange && !indexRange.isValid()) return [StatusCodes.BadIndexRangeInvalid, "the IndexRange is not valid"];
  if (indexRange && !indexRange.isEmpty())
    return [StatusCodes.BadWriteNotSupported, "it is written whole, and takes no IndexRange"];
  if (!value.statusCode.isGood()) return [StatusCodes.BadWriteNotSupported, "it takes no status but Good"];
}

/** Fills in optional arguments and converts numbers. It returns what is wrong, which node-opcua then refuses. */
function fitArguments({ inputs }: LiveMethod, request: CallMethodRequest): string | undefined {
  const given = request.inputArguments ?? [];
  request.inputArguments = given;
  const usage = `it takes ${inputs.map(({ name }) => name).join(", ") || "no arguments"}`;
  if (given.length > inputs.length) return usage;
  for (const [index, input] of inputs.entries()) {
    const isAbsent = index >= given.length || given[index].dataType === DataType.Null;
    if (isAbsent && !input.optional) return usage;
    try {
      given[index] = toVariant(
        input.type,
        isAbsent ? (input.fallback ?? zeroOf(input.type)) : fitValue(input, fromVariant(given[index])),
      );
    } catch (error) {
      return `${input.name}: ${messageOf(error)}`;
    }
  }
}

/** Gives the operations that have no answer yet to `next`, and returns all the answers in order. */
async function answerRest<Operation, Result>(
  operations: Operation[],
  answers: (Result | undefined)[],
  next: (operations: Operation[]) => Promise<Result[]>,
): Promise<Result[]> {
  const rest = operations.filter((_, index) => answers[index] === undefined);
  const results = rest.length > 0 ? await next(rest) : [];
  return answers.map((answer) => answer ?? (results.shift() as Result));
}

export function checkRequests(server: OPCUAServer, options: RequestOptions): void {
  const { nodeOf, callCondition, gatekeeper, onRefusal } = options;
  const isObserver = (context: ISessionContext): boolean =>
    gatekeeper !== undefined && gatekeeper.roleOf(context.getUserName()) !== "operator";
  const mayObserve = (methodId: NodeId): boolean => {
    const node = nodeOf(methodId);
    return node?.kind === "method" ? node.isOpenToObservers === true : isRefresh(methodId);
  };

  interceptWrites(server, (context, writes, next) => {
    const answers = writes.map((write) => {
      const node = nodeOf(write.nodeId);
      const [status, reason] = isObserver(context)
        ? [StatusCodes.BadUserAccessDenied, OBSERVERS_ONLY_READ]
        : (refusalOfWrite(node, write) ?? []);
      if (reason) onRefusal(node?.path ?? String(write.nodeId), reason, callerOf(context));
      else if (!node && write.nodeId.namespace !== 0)
        onRefusal(String(write.nodeId), "there is no such node to write", callerOf(context));
      return status;
    });
    return answerRest(writes, answers, next);
  });

  interceptCalls(server, (context, calls, next) => {
    const answers = calls.map((call): CallMethodResultOptions | undefined => {
      const node = nodeOf(call.methodId);
      const isDenied = isObserver(context) && !mayObserve(call.methodId);
      const reason = isDenied ? OBSERVERS_ONLY_READ : node?.kind === "method" && fitArguments(node, call);
      if (node && reason) onRefusal(node.path, reason, callerOf(context));
      const statusCode = isDenied ? StatusCodes.BadUserAccessDenied : callCondition(call, context);
      return statusCode && { statusCode };
    });
    return answerRest(calls, answers, next);
  });

  const withValue = (result: DataValue, value: unknown): DataValue =>
    Object.assign(result.clone(), { value: new Variant({ dataType: result.value.dataType, value }) });
  interceptReads(server, async (context, reads, next) =>
    (await next()).map((result, index) => {
      const { nodeId, attributeId } = reads[index];
      const node = nodeOf(nodeId);
      const caller = callerOf(context);
      const isValue = attributeId === AttributeIds.Value && result.statusCode.isGood();
      if (isValue && node?.kind === "variable" && node.readFor && caller)
        return withValue(result, node.readFor(caller));
      const isRight = attributeId === AttributeIds.UserAccessLevel || attributeId === AttributeIds.UserExecutable;
      if (!isRight || !result.statusCode.isGood() || !isObserver(context)) return result;
      if (attributeId === AttributeIds.UserExecutable) return withValue(result, mayObserve(nodeId));
      return withValue(result, result.value.value & (AccessLevelFlag.CurrentRead | AccessLevelFlag.HistoryRead));
    }),
  );
}
