import { ask, attempt, button, call } from "../../../web/page/commands.js";
import { byId, element, formatDate, setText } from "../../../web/page/dom.js";

async function list(): Promise<{ name: string; time: number }[]> {
  return JSON.parse(String((await call("setups.List"))[0]));
}

async function load(name: string): Promise<void> {
  setText(byId("setup-outcome"), "");
  const [reply] = await call("setups.Load", name);
  setText(byId("setup-outcome"), String(reply).replace(/^OK/, `Loaded ${name}`));
}

async function show(): Promise<void> {
  const items = (await list()).map(({ name, time }) => {
    const words = element("span", {}, name, element("small", { className: "quiet" }, formatDate(time)));
    return element(
      "li",
      {},
      words,
      Object.assign(
        button("Load", () => load(name)),
        { ariaLabel: `Load ${name}` },
      ),
    );
  });
  byId("setup-list").replaceChildren(...items);
}

async function save(name: string): Promise<void> {
  setText(byId("setup-outcome"), "");
  const isTaken = (await list()).some((setup) => setup.name.toLowerCase() === name.toLowerCase());
  if (isTaken && !(await ask(`There is a setup ${name} already.`, "Replace"))) return;
  await call("setups.Save", name);
  setText(byId("setup-outcome"), `Saved ${name}`);
  await show();
}

export function wireSetups(): void {
  const fold = byId("setups", HTMLDetailsElement);
  fold.addEventListener("toggle", () => fold.open && void attempt(show));
  byId("setup-form").addEventListener("submit", (event) => {
    event.preventDefault();
    void attempt(() => save(byId("setup-name", HTMLInputElement).value.trim()));
  });
}
