import { CARD_BYTES, type CardValue, paddedToBlock } from "./header.js";

/** One fixed-format card. For keywords and values of our own, which are known to fit. */
export function formatCard(keyword: string, value: CardValue, comment?: string): string {
  const field = typeof value === "string" ? `'${value.padEnd(8)}'`.padEnd(20) : formatScalar(value).padStart(20);
  const card = `${keyword.padEnd(8)}= ${field}${comment ? ` / ${comment}` : ""}`;
  return card.slice(0, CARD_BYTES).padEnd(CARD_BYTES);
}

function formatScalar(value: number | bigint | boolean): string {
  if (typeof value === "boolean") return value ? "T" : "F";
  return String(value)
    .replace(/^(-?\d+)e/, "$1.0e")
    .toUpperCase();
}

/** The cards and END, padded to whole blocks. */
export function encodeHeader(cards: readonly string[]): Buffer {
  const text = `${cards.join("")}END`;
  return Buffer.from(text.padEnd(paddedToBlock(text.length)), "latin1");
}

/** UTC to the microsecond, as DATE-OBS wants it. */
export function formatFitsTime(unixSeconds: number): string {
  const microseconds = Math.round(unixSeconds * 1e6);
  const whole = Math.floor(microseconds / 1e6);
  return `${new Date(whole * 1000).toISOString().slice(0, 19)}.${String(microseconds - whole * 1e6).padStart(6, "0")}`;
}
