// node-opcua copies an ExpandedNodeId as a NodeId at every read, which loses its server and its namespace URI.
import { coerceExpandedNodeId, ExpandedNodeId, Variant } from "../node-opcua.js";

const { clone } = Variant.prototype;
Variant.prototype.clone = function (this: Variant): Variant {
  const copy = clone.call(this);
  if (this.value instanceof ExpandedNodeId) copy.value = coerceExpandedNodeId(this.value);
  return copy;
};
