// node-opcua has no hook in front of its Call and Write services, so these replace the methods that serve them.
import {
  type CallMethodRequest,
  type CallMethodResultOptions,
  type DataValue,
  type ISessionContext,
  type OPCUAServer,
  type StatusCode,
  StatusCodes,
  type UAVariable,
  type WriteValue,
} from "../node-opcua.js";

/** Serves the operations of one request. It may answer them itself, or change them and pass them on to `next`. */
type Interceptor<Operation, Result> = (
  context: ISessionContext,
  operations: Operation[],
  next: (operations: Operation[]) => Promise<Result[]>,
) => Promise<Result[]>;

/** The interceptor that is added last runs first. */
export function interceptCalls(
  { engine }: OPCUAServer,
  intercept: Interceptor<CallMethodRequest, CallMethodResultOptions>,
): void {
  const call = engine.call.bind(engine);
  engine.call = (context, requests) => intercept(context, requests, (passed) => call(context, passed));
}

export function interceptWrites({ engine }: OPCUAServer, intercept: Interceptor<WriteValue, StatusCode>): void {
  const write = engine.write.bind(engine);
  engine.write = (context, values) => intercept(context, values, (passed) => write(context, passed));
}

/** node-opcua's own write refuses any type but the node's, and leaves a refused value's status in the node. */
export function replaceWrite(variable: UAVariable, write: (value: DataValue) => Promise<StatusCode>): void {
  const writeValue = (context: ISessionContext, value: DataValue, ...rest: unknown[]): void => {
    const done = rest.at(-1) as (error: null, status: StatusCode) => void;
    if (!variable.isWritable(context)) done(null, StatusCodes.BadNotWritable);
    else if (!variable.isUserWritable(context)) done(null, StatusCodes.BadUserAccessDenied);
    else void write(value).then((status) => done(null, status));
  };
  Object.assign(variable, { writeValue });
}
