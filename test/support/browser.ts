import { chromium } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import { findChromium } from "./outside.js";
import { start } from "./programs.js";

export const OBSERVER = { username: "guest", password: "only looking" };

export async function serve(cwd, httpPort, ...more) {
  const server = start(
    "ccf-ctrl",
    ["-c", "config.yaml", "-u", 0, "--http-port", httpPort, "--dataroot", "data", ...more],
    {
      cwd,
    },
  );
  return { server, url: new URL((await server.waitFor(/ and (http:\S+)\n/))[1]) };
}

export async function openBrowser() {
  const browser = await chromium.launch({ executablePath: findChromium(), args: ["--disable-gpu", "--disable-quic"] });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1366, height: 768 }, httpCredentials: OBSERVER });
  const [hosts, errors] = [new Set(), []];
  page.on("request", (request) => hosts.add(new URL(request.url()).host));
  page.on("websocket", (socket) => hosts.add(new URL(socket.url()).host));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  page.on("pageerror", (error) => errors.push(`uncaught ${error}`));
  return { page, hosts, errors };
}

/** What a user does to the page, and sees on it. */
export function userOf(page, frameSize) {
  /** Where a FITS pixel of a fitted frame must be, in the canvas and in the page. */
  async function placeOf(x, y, [width, height] = frameSize) {
    const box = await page.locator("#image").boundingBox();
    const pixelPx = Math.min(box.width / width, box.height / height);
    const left = box.width / 2 + (x - 0.5 - width / 2) * pixelPx;
    const top = box.height / 2 - (y - 0.5 - height / 2) * pixelPx;
    return { inCanvas: [left, top], inPage: [box.x + left, box.y + top] };
  }
  const pointAt = async (...pixel) => page.mouse.move(...(await placeOf(...pixel)).inPage);
  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  return {
    pointAt,
    press,
    clickAt: async (...pixel) => page.mouse.click(...(await placeOf(...pixel)).inPage),
    unfold: (id) => page.locator(`#${id} > summary`).click(),
    /** The strongest `measure(red, green, blue)` within two screen pixels of a FITS pixel. */
    async strongestNear(x, y, measure) {
      const read = (canvas, [left, top]) => [...canvas.getContext("2d").getImageData(left - 2, top - 2, 5, 5).data];
      const bytes = await page.locator("#image").evaluate(read, (await placeOf(x, y)).inCanvas);
      return Math.max(...bytes.flatMap((_, at) => (at % 4 === 0 ? measure(...bytes.slice(at, at + 3)) : [])));
    },
    sees: (selector) =>
      expect.poll(() => page.locator(selector).filter({ visible: true }).allTextContents().then(String)),
    async enter(label, text) {
      await page.getByLabel(label).fill(text);
      await page.keyboard.press("Enter");
    },
    async dragWindow(from, to, size) {
      await press("Drag a window");
      await pointAt(...from, size);
      await page.mouse.down();
      await pointAt(...to, size);
      await page.mouse.up();
    },
    async colourAt(x, y) {
      const read = (canvas, place) => [
        ...canvas
          .getContext("2d")
          .getImageData(...place, 1, 1)
          .data.slice(0, 3),
      ];
      return page.locator("#image").evaluate(read, (await placeOf(x, y)).inCanvas);
    },
  };
}
