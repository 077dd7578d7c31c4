// The page that every server has, and the files that it loads.

import { readFile } from "node:fs/promises";
import { extname } from "node:path";
import { packagePath } from "../base/package.js";
import type { Page, Reply, Site } from "./backend.js";

const TYPES: Record<string, string> = { ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml" };
/** The page's modules lie as they do in the source, so that they can import each other. */
const PAGE_FILE = /^\/src\/[\w-]+\/page(\/[\w-]+){1,2}\.(js|css|svg)$/;

/** Undefined if there is no such file. */
export async function fileReply(path: string): Promise<Reply | undefined> {
  const body = await readFile(path).catch(() => undefined);
  return body && { type: `${TYPES[extname(path)]}; charset=utf-8`, body };
}

async function pageOf(site: Site): Promise<string> {
  const page: Page = (await site.page?.()) ?? { title: "Nodes" };
  const { title, script = "src/web/page/main.js", styles = [], header = "", main = "" } = page;
  const head = [
    `<title>${title}</title>`,
    ...styles.map((style) => `<link rel="stylesheet" href="${style}">`),
    `<script type="module" src="${script}"></script>`,
  ].join("\n");
  const slots: Record<string, string> = { head, header, main };
  const shell = await readFile(packagePath("dist", "src", "web", "page", "index.html"), "utf8");
  return shell.replace(/<!-- (head|header|main) -->/g, (_, slot) => slots[slot]);
}

/** Undefined for a path that is not the page's. */
export async function shellReply(path: string, site: Site): Promise<Reply | undefined> {
  if (path === "/") return { type: "text/html; charset=utf-8", body: await pageOf(site) };
  return PAGE_FILE.test(path) ? fileReply(packagePath("dist", path)) : undefined;
}
