// How a refusal travels over OPC UA, for servers and clients alike.
import { type RefusalKind, refusalKindOf } from "../base/errors.js";
import { keysOf } from "../base/types.js";
import { ValueError } from "./namespace/values.js";
import { type StatusCode, StatusCodes } from "./node-opcua.js";

/** The first of each kind is that of a call. */
const STATUSES: Record<RefusalKind, StatusCode[]> = {
  argument: [
    StatusCodes.BadInvalidArgument,
    StatusCodes.BadOutOfRange,
    StatusCodes.BadTypeMismatch,
    StatusCodes.BadNotWritable,
  ],
  state: [StatusCodes.BadInvalidState],
  permission: [StatusCodes.BadUserAccessDenied],
  busy: [StatusCodes.BadServerTooBusy],
};

export function statusOfCall(error: unknown): StatusCode {
  return STATUSES[refusalKindOf(error) ?? "state"][0];
}

export function statusOfWrite(error: unknown): StatusCode {
  if (error instanceof ValueError && error.problem === "type") return StatusCodes.BadTypeMismatch;
  const kind = refusalKindOf(error) ?? "argument";
  return kind === "argument" ? StatusCodes.BadOutOfRange : STATUSES[kind][0];
}

export function refusalKindOfStatus(status: StatusCode): RefusalKind | undefined {
  return keysOf(STATUSES).find((kind) => STATUSES[kind].some(({ value }) => value === status.value));
}
