// ConditionRefresh, with which an alarm client asks for the alarms that it has missed.
import {
  type CallMethodRequest,
  DataType,
  type ISessionContext,
  type ServerSession,
  type StatusCode,
  StatusCodes,
  type UAObject,
} from "../node-opcua.js";
import { raiseOnlyFor, sendUnfiltered, takesEvents } from "../patches/events.js";

/** How many arguments each of the two methods takes: a subscription, and for the second also one of its items. */
const ARGUMENT_COUNTS = new Map([
  ["ns=0;i=3875", 1],
  ["ns=0;i=12912", 2],
]);

export function isRefresh(methodId: CallMethodRequest["methodId"]): boolean {
  return ARGUMENT_COUNTS.has(methodId.toString());
}

/** `resend` raises the latest event of each retained condition again. */
export function refresh(
  { methodId, inputArguments }: CallMethodRequest,
  context: ISessionContext,
  server: UAObject,
  resend: () => void,
): StatusCode {
  const given = inputArguments ?? [];
  const wanted = ARGUMENT_COUNTS.get(methodId.toString()) ?? 0;
  if (given.length !== wanted)
    return given.length < wanted ? StatusCodes.BadArgumentsMissing : StatusCodes.BadTooManyArguments;
  if (given.some(({ dataType }) => dataType !== DataType.UInt32)) return StatusCodes.BadInvalidArgument;
  const [subscriptionId, itemId] = given.map(({ value }): number => value);
  const subscription = (context.session as ServerSession | undefined)?.getSubscription(subscriptionId);
  if (!subscription) return StatusCodes.BadSubscriptionIdInvalid;
  const ids = itemId === undefined ? [...subscription.getMonitoredItems().serverHandles] : [itemId];
  const items = ids.flatMap((id) => subscription.getMonitoredItem(id) ?? []).filter(takesEvents);
  if (itemId !== undefined && items.length === 0) return StatusCodes.BadMonitoredItemIdInvalid;
  sendUnfiltered(items, server, "RefreshStartEventType");
  raiseOnlyFor(items, resend);
  sendUnfiltered(items, server, "RefreshEndEventType");
  return StatusCodes.Good;
}
