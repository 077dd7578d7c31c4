// The server draws the list of acquisitions, so the page only fetches it again.
import { byId } from "../../web/page/dom.js";
import { NodeFolds } from "../../web/page/node-forms.js";
import { startShell } from "../../web/page/shell.js";

const REFRESH_MS = 2000;
let fetchedAtMs = performance.now();

async function refreshList(): Promise<void> {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(REFRESH_MS) });
  const list = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("acquisitions");
  if (!list) throw new Error(`the server answered with the status ${response.status}`);
  // An unchanged list is left alone, so that text in it stays selected.
  if (!list.isEqualNode(byId("acquisitions"))) byId("acquisitions").replaceWith(list);
}

function update(): void {
  if (performance.now() - fetchedAtMs < REFRESH_MS) return;
  fetchedAtMs = performance.now();
  refreshList().catch(() => byId("acquisitions").classList.add("old"));
}

startShell({ parts: [{ update }, new NodeFolds()] });
