// The list of acquisitions, as a page without any script.
import { basename } from "node:path";
import { escapeXml } from "../opcua/generator/xml.js";
import type { Site } from "../web/backend.js";
import { RecordingRoutes } from "../web/recordings.js";
import type { Acquisitions } from "./acquisitions.js";
import type { DaqStatus } from "./states.js";

const REFRESH_SECONDS = 2;
const STYLE = `:root { color-scheme: dark light; font: 15px/1.4 system-ui, sans-serif; }
body { margin: 1rem; }
table { border-collapse: collapse; width: 100%; }
th, td { padding: 0.4rem 0.6rem; border-bottom: 1px solid #8886; text-align: left; vertical-align: top; overflow-wrap: anywhere; }
td p { margin: 0; }
.Error { color: light-dark(#b00020, #ff8a80); }
.Warning { color: light-dark(#8a5a00, #ffcc66); }
`;

function rowOf({ id, subState, alerts, result, waiting, progress }: DaqStatus): string {
  const share = subState === "Acquiring" && progress !== null ? ` ${Math.floor(100 * progress)} %` : "";
  const name = basename(result);
  const cells = [
    escapeXml(id),
    `${subState}${share}${waiting ? ", waiting for a command" : ""}`,
    alerts
      .map(({ severity, description }) => `<p class="${severity}">${severity}: ${escapeXml(description)}</p>`)
      .join(""),
    result && `<a href="api/recordings/${encodeURIComponent(name)}">${escapeXml(name)}</a>`,
  ];
  return `<tr>${cells.map((cell) => `<td>${cell}</td>`).join("")}</tr>`;
}

function pageOf(all: Acquisitions): string {
  const statuses = [...all.active.map(({ daq }) => daq.status).reverse(), ...all.recent];
  const title = `${escapeXml(all.settings.instrument)} acquisitions`;
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="refresh" content="${REFRESH_SECONDS}">
<title>${title}</title>
<link rel="stylesheet" href="style.css">
<h1>${title}</h1>
<p>As of ${new Date().toISOString().slice(0, 19)} UTC.${statuses.length === 0 ? " There has been none yet." : ""}</p>
${all.problems.map((problem) => `<p class="Error">${escapeXml(problem)}</p>`).join("\n")}
<table>
<tr><th>Id</th><th>State</th><th>Alerts</th><th>Product</th></tr>
${statuses.map(rowOf).join("\n")}
</table>
</html>
`;
}

/** The page, and the products under `/api/recordings`. */
export function daqSite(all: Acquisitions): Site {
  const products = new RecordingRoutes(() => all.workspace.resultFolder);
  return {
    async get(url, headers) {
      if (url.pathname === "/") return { type: "text/html; charset=utf-8", body: pageOf(all) };
      return url.pathname === "/style.css" ? { type: "text/css", body: STYLE } : products.get(url, headers);
    },
  };
}
