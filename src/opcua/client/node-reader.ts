import { Spelled } from "../../base/input/plain-data.js";
import { type NodeIdParts, parseNodeId } from "../namespace/text-forms.js";
import { AttributeIds, coerceNodeId, DataType, type Variant, VariantArrayType } from "../node-opcua.js";
import { fromVariant } from "../variants.js";
import type { ConnectOptions } from "./camera.js";
import { type Connection, openSession } from "./session.js";

/** A real number stays real if it is whole, and a Float gets no more digits than it has. */
function readingOf(variant: Variant): unknown {
  const value = fromVariant(variant);
  if (variant.arrayType !== VariantArrayType.Scalar) return new Error("it is an array");
  if (typeof value !== "number" || ![DataType.Float, DataType.Double].includes(variant.dataType)) return value;
  const shorter = [6, 7, 8, 9].map((digits) => Number(value.toPrecision(digits)));
  const real =
    variant.dataType === DataType.Float ? (shorter.find((each) => Math.fround(each) === value) ?? value) : value;
  return new Spelled(real, real.toExponential());
}

/** Reads nodes of any OPC UA server by their ids. */
export class NodeReader {
  readonly closed: Promise<void>;

  static connect(url: string, options: ConnectOptions): Promise<NodeReader> {
    return openSession(url, options, async (connection) => new NodeReader(connection));
  }

  private constructor(private readonly connection: Connection) {
    this.closed = connection.closed;
  }

  /** The values in one request, with an Error in the place of each that is not Good. */
  async read(ids: readonly string[]): Promise<unknown[]> {
    const { session } = this.connection;
    const parts = ids.map((id) => parseNodeId(id) as NodeIdParts);
    const uris = parts.some(({ namespaceUri }) => namespaceUri) ? await session.readNamespaceArray() : [];
    const requests = parts.map(({ identifier, namespaceIndex, namespaceUri }) => {
      const index = namespaceUri ? uris.indexOf(namespaceUri) : namespaceIndex;
      // The server answers the null id with BadNodeIdUnknown.
      return { nodeId: index < 0 ? "i=0" : coerceNodeId(identifier, index), attributeId: AttributeIds.Value };
    });
    const results = requests.length > 0 ? await session.read(requests) : [];
    return results.map(({ statusCode, value }) =>
      statusCode.isGoodish() ? readingOf(value) : new Error(statusCode.name),
    );
  }

  close(): Promise<void> {
    return this.connection.close();
  }
}
