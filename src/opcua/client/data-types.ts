// A server may declare a node or an argument with an abstract type, such as BaseDataType or Number.
import { cameraSpecs } from "../namespace/built-in.js";
import { SCALAR_TYPES, type ScalarType, type Value } from "../namespace/values.js";
import { AttributeIds, type ClientSession, DataType, type NodeId } from "../node-opcua.js";

/** What `describe` shows for a type that the server leaves open. */
export const OPEN_TYPE = "Variant";

export type RemoteType = ScalarType | typeof OPEN_TYPE;

export function scalarTypeOf(dataType: DataType): ScalarType | undefined {
  return SCALAR_TYPES.find((type) => type === DataType[dataType]);
}

/** The declared type; failing that, the type of the present value; failing that, ENVision's for a node of this path. */
export async function typeOfVariable(session: ClientSession, nodeId: NodeId, path: string): Promise<RemoteType> {
  const declared = await session.getBuiltInDataType(nodeId).then(scalarTypeOf, () => undefined);
  if (declared) return declared;
  const { value } = await session.read({ nodeId, attributeId: AttributeIds.Value });
  const standard = cameraSpecs().find((spec) => spec.path === path);
  return scalarTypeOf(value.dataType) ?? (standard?.kind === "variable" ? standard.type : OPEN_TYPE);
}

/** The type in which a value goes where the server leaves the type open. */
export function naturalTypeOf(value: Value): ScalarType {
  if (value instanceof Date) return "DateTime";
  if (value instanceof Uint8Array) return "ByteString";
  return ({ boolean: "Boolean", bigint: "Int64", number: "Double" } as const)[typeof value as "number"] ?? "String";
}
