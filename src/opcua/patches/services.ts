// node-opcua has no hook in front of its Read, Write and Call services, so these replace the methods that serve them.
import type {
  CallMethodRequest,
  CallMethodResultOptions,
  DataValue,
  ISessionContext,
  OPCUAServer,
  ReadValueId,
  StatusCode,
  UAVariable,
  WriteValue,
} from "../node-opcua.js";

/** Serves the operations of one request. It may answer them itself, or change them and pass them on to `next`. */
type Interceptor<Operation, Result> = (
  context: ISessionContext,
  operations: Operation[],
  next: (operations: Operation[]) => Promise<Result[]>,
) => Promise<Result[]>;

export function interceptReads(
  { engine }: OPCUAServer,
  intercept: (context: ISessionContext, reads: ReadValueId[], next: () => Promise<DataValue[]>) => Promise<DataValue[]>,
): void {
  const read = engine.read.bind(engine);
  engine.read = (context, request) =>
    intercept(context, (request.nodesToRead ?? []) as ReadValueId[], () => read(context, request));
}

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
export function replaceWrite(
  variable: UAVariable,
  write: (value: DataValue, context: ISessionContext) => Promise<StatusCode>,
): void {
  const writeValue = (context: ISessionContext, value: DataValue, ...rest: unknown[]): void => {
    const done = rest.at(-1) as (error: null, status: StatusCode) => void;
    void write(value, context).then((status) => done(null, status));
  };
  Object.assign(variable, { writeValue });
}
