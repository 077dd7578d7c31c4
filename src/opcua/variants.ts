import { DataType, Variant, VariantArrayType } from "./node-opcua.js";
import { is64Bit, type ScalarType, type Value } from "./values.js";

export function toVariant(type: ScalarType, value: Value): Variant {
  const bits = is64Bit(type) ? BigInt.asUintN(64, BigInt(value)) : undefined;
  return new Variant({
    dataType: DataType[type],
    arrayType: VariantArrayType.Scalar,
    // node-opcua holds a 64-bit integer as its high and low halves.
    value: bits === undefined ? value : [Number(bits >> 32n), Number(bits & 0xffff_ffffn)],
  });
}

/** What is no scalar of ours comes back as node-opcua has it. */
export function fromVariant({ dataType, arrayType, value }: Variant): unknown {
  if (arrayType !== VariantArrayType.Scalar) return value;
  if (dataType === DataType.String) return value ?? "";
  if (!is64Bit(DataType[dataType])) return value;
  const bits = (BigInt(value[0] >>> 0) << 32n) | BigInt(value[1] >>> 0);
  return dataType === DataType.Int64 ? BigInt.asIntN(64, bits) : bits;
}
