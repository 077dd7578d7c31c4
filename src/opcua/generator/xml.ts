type Attributes = Record<string, string | number | undefined>;

/** What XML 1.0 cannot hold, even as a character reference. */
const FORBIDDEN = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;
const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

export function escapeXml(text: string): string {
  return text
    .replace(FORBIDDEN, "\ufffd")
    .replace(/[&<>"\t\n\r]/g, (mark) => ENTITIES[mark] ?? `&#${mark.charCodeAt(0)};`);
}

/** An element's lines. Its content is text, which is escaped, or the lines of other elements. */
export function element(name: string, content: string | string[], attributes: Attributes = {}): string[] {
  const pairs = Object.entries(attributes).flatMap(([key, value]) =>
    value === undefined ? [] : `${key}="${escapeXml(String(value))}"`,
  );
  const start = `<${[name, ...pairs].join(" ")}>`;
  if (typeof content === "string") return [`${start}${escapeXml(content)}</${name}>`];
  return [start, ...content.map((line) => `  ${line}`), `</${name}>`];
}
