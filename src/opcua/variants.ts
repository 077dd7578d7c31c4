import { required } from "../base/types.js";
import "./patches/expanded-node-id.js";
import { formatNodeId, formatQualifiedName, parseNodeId, parseQualifiedName } from "./namespace/text-forms.js";
import type { ScalarType, Value } from "./namespace/values.js";
import {
  ConstantStatusCode,
  coerceNodeId,
  DataType,
  ExpandedNodeId,
  getStatusCodeFromCode,
  LocalizedText,
  NodeId,
  QualifiedName,
  Variant,
  VariantArrayType,
} from "./node-opcua.js";

/** The value has to fit the type. */
export function toVariant(type: ScalarType, value: Value): Variant {
  return new Variant({ dataType: DataType[type], arrayType: VariantArrayType.Scalar, value: toLibrary(type, value) });
}

function toLibrary(type: ScalarType, value: Value): unknown {
  switch (type) {
    case "Int64":
    case "UInt64": {
      // node-opcua holds a 64-bit integer as its high and low halves.
      const bits = BigInt.asUintN(64, typeof value === "bigint" ? value : BigInt(Number(value)));
      return [Number(bits >> 32n), Number(bits & 0xffff_ffffn)];
    }
    case "ByteString":
      return value instanceof Uint8Array ? Buffer.from(value) : value;
    case "LocalizedText":
      return new LocalizedText({ text: String(value) });
    case "QualifiedName":
      return new QualifiedName(parseQualifiedName(String(value)));
    case "NodeId":
    case "ExpandedNodeId": {
      const { identifier, namespaceIndex, namespaceUri, serverIndex } = required(
        parseNodeId(String(value)),
        "the node id",
      );
      const nodeId = coerceNodeId(identifier, namespaceIndex);
      return type === "NodeId" ? nodeId : ExpandedNodeId.fromNodeId(nodeId, namespaceUri, serverIndex);
    }
    case "StatusCode": {
      const status = getStatusCodeFromCode(Number(value));
      // node-opcua puts Bad in the place of a code that it does not know.
      return status.value === value
        ? status
        : new ConstantStatusCode({ value: Number(value), name: "Unknown", description: "" });
    }
    default:
      return value;
  }
}

/** An array or a structure comes back as node-opcua has it. */
export function fromVariant({ dataType, arrayType, value }: Variant): Value {
  if (arrayType !== VariantArrayType.Scalar) return value;
  switch (dataType) {
    case DataType.Int64:
    case DataType.UInt64: {
      const bits = (BigInt(value[0] >>> 0) << 32n) | BigInt(value[1] >>> 0);
      return dataType === DataType.Int64 ? BigInt.asIntN(64, bits) : bits;
    }
    case DataType.String:
    case DataType.XmlElement:
      return value ?? "";
    case DataType.DateTime:
      // A copy, without the picoseconds that node-opcua attaches.
      return value && new Date(value.getTime());
    case DataType.ByteString:
      return new Uint8Array(value ?? []);
    case DataType.LocalizedText:
      return value?.text ?? "";
    case DataType.QualifiedName:
      return formatQualifiedName({ namespaceIndex: value?.namespaceIndex ?? 0, name: value?.name ?? "" });
    case DataType.NodeId:
    case DataType.ExpandedNodeId:
      return formatNodeId({
        serverIndex: value.serverIndex ?? 0,
        namespaceIndex: value.namespace,
        namespaceUri: value.namespaceUri ?? undefined,
        identifier: new NodeId(value.identifierType, value.value, 0).toString().replace(/^ns=0;/, ""),
      });
    case DataType.StatusCode:
      return value.value;
    default:
      return value;
  }
}
