// node-opcua's own client, which sends exactly the types and arguments that a test names.
import { onTestFinished } from "vitest";
import { identityOf } from "../../src/opcua/identity.js";
import { routeLibraryLogs } from "../../src/opcua/library-logs.js";
import { AttributeIds, DataType, OPCUAClient, VariantArrayType } from "../../src/opcua/node-opcua.js";

export const variant = (type, value) => ({ dataType: DataType[type], arrayType: VariantArrayType.Scalar, value });

export async function plainClient(endpoint, root = "ns=4;s=Cameras.Sim") {
  routeLibraryLogs(() => {});
  const client = OPCUAClient.create({
    ...(await identityOf("test")),
    connectionStrategy: { maxRetry: 0 },
    endpointMustExist: false,
  });
  await client.connect(endpoint);
  onTestFinished(() => client.disconnect());
  const session = await client.createSession();
  const idOf = (path) => (path ? `${root}.${path}` : root);
  return {
    session,
    idOf,
    async read(path) {
      const { value } = await session.read({ nodeId: idOf(path), attributeId: AttributeIds.Value });
      return [DataType[value.dataType], value.value];
    },
    async write(path, type, value) {
      const node = { nodeId: idOf(path), attributeId: AttributeIds.Value, value: { value: variant(type, value) } };
      return (await session.write(node)).name;
    },
    /** The first output, or the name of a bad status. */
    async call(path, ...inputs) {
      const inputArguments = inputs.map((input) => (typeof input === "string" ? variant("String", input) : input));
      const objectId = idOf(path.split(".").slice(0, -1).join("."));
      const { statusCode, outputArguments } = await session.call({ objectId, methodId: idOf(path), inputArguments });
      return statusCode.isGood() ? outputArguments[0]?.value : statusCode.name;
    },
  };
}
