import { BLOCK_BYTES, CARD_BYTES, Header, paddedToBlock } from "./header.js";
import { type ByteSource, hasTextAt } from "./input/byte-source.js";

const MAX_HEADER_CARDS = 100_000;
const MAX_AXES = 999;

export interface Hdu {
  index: number;
  header: Header;
  /** NAXIS1, NAXIS2, … */
  axes: number[];
  dataPosition: number;
  /** The size of the data, without their padding. */
  dataBytes: number;
}

/** The header-data units of a file, each one read when it is asked for and checked against the file's size. */
export function* readHdus(source: ByteSource, after?: Hdu): Generator<Hdu> {
  if (source.size === 0) throw new Error("it is empty");
  if (!after && !hasTextAt(source, 0, "SIMPLE  ="))
    throw new Error("it is not a FITS file: it does not begin with SIMPLE");
  let position = after ? after.dataPosition + paddedToBlock(after.dataBytes) : 0;
  for (let index = after ? after.index + 1 : 0; index === 0 || hasTextAt(source, position, "XTENSION="); index++) {
    const cards = readCards(source, position);
    const header = new Header(cards);
    const axes = axesOf(header, "NAXIS");
    const dataPosition = position + paddedToBlock((cards.length + 1) * CARD_BYTES);
    const dataBytes = dataBytesOf(header, axes);
    if (dataBytes > 0 && dataPosition + dataBytes > source.size) {
      const available = Math.max(0, source.size - dataPosition);
      throw new Error(
        `it is truncated: HDU ${index} has ${available} of the ${dataBytes} bytes that its header states`,
      );
    }
    yield { index, header, axes, dataPosition, dataBytes };
    position = dataPosition + paddedToBlock(dataBytes);
    if (!after) source.stream?.checkReach(position);
  }
}

/** The values of `<keyword>1` to `<keyword>n`, where `<keyword>` is n. */
export function axesOf(header: Header, keyword: string): number[] {
  const count = header.count(keyword);
  if (count > MAX_AXES) throw new Error(`its ${keyword} is ${count}, and FITS allows ${MAX_AXES}`);
  return Array.from({ length: count }, (_, axis) => header.count(`${keyword}${axis + 1}`));
}

export function productOf(factors: readonly number[]): number {
  return factors.reduce((product, factor) => product * factor, 1);
}

export function bitpixOf(header: Header, keyword: string): number {
  const bitpix = header.number(keyword);
  if ([8, 16, 32, 64, -32, -64].includes(bitpix)) return bitpix;
  throw new Error(`its ${keyword} is ${bitpix}, which FITS does not have`);
}

function dataBytesOf(header: Header, axes: number[]): number {
  const bitpix = bitpixOf(header, "BITPIX");
  if (axes.length === 0) return 0;
  const isRandomGroups = header.get("GROUPS") === true && axes[0] === 0;
  const sizes = isRandomGroups ? axes.slice(1) : axes;
  const elements = sizes.includes(0) ? 0 : productOf(sizes);
  return (Math.abs(bitpix) / 8) * Math.max(1, header.count("GCOUNT", 1)) * (header.count("PCOUNT", 0) + elements);
}

function readCards(source: ByteSource, start: number): string[] {
  const cards: string[] = [];
  for (let position = start; position < source.size; position += BLOCK_BYTES) {
    if (cards.length > MAX_HEADER_CARDS) throw new Error(`a header has no END within ${MAX_HEADER_CARDS} cards`);
    const block = Buffer.alloc(Math.min(BLOCK_BYTES, source.size - position));
    source.read(block, position);
    for (let offset = 0; offset < block.length; offset += CARD_BYTES) {
      const card = block.toString("latin1", offset, offset + CARD_BYTES);
      if (card.slice(0, 8).replaceAll("\0", " ").trimEnd() === "END") return cards;
      cards.push(card);
    }
  }
  throw new Error("it is truncated: a header has no END card");
}
