// The list of acquisitions on the page, and their products under `/api/recordings`.
import { basename } from "node:path";
import { escapeXml } from "../opcua/generator/xml.js";
import type { Site } from "../web/backend.js";
import { RecordingRoutes } from "../web/recordings.js";
import type { Acquisitions } from "./acquisitions.js";
import type { DaqStatus } from "./states.js";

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

function listOf(all: Acquisitions): string {
  const statuses = [...all.active.map(({ daq }) => daq.status).reverse(), ...all.recent];
  return `<section id="acquisitions" class="measured">
${statuses.length === 0 ? "<p>There has been no acquisition yet.</p>" : ""}
${all.problems.map((problem) => `<p class="Error">${escapeXml(problem)}</p>`).join("\n")}
<table>
<tr><th>Id</th><th>State</th><th>Alerts</th><th>Product</th></tr>
${statuses.map(rowOf).join("\n")}
</table>
</section>`;
}

export function daqSite(all: Acquisitions): Site {
  const products = new RecordingRoutes({ dataRoot: () => all.workspace.resultFolder });
  return {
    page: () => ({
      title: `${escapeXml(all.settings.instrument)} acquisitions`,
      script: "src/daq/page/main.js",
      styles: ["src/daq/page/list.css"],
      main: listOf(all),
    }),
    get: (url, headers) => products.get(url, headers),
  };
}
