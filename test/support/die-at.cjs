// Loaded into daqOcmServer. It ends the process by SIGKILL just after the first rename or link that DIE_AT matches,
// which is tried on the new name and, for a state, on its substate.
const fs = require("node:fs");

const pattern = new RegExp(process.env.DIE_AT);
for (const name of ["rename", "link"]) {
  const original = fs.promises[name];
  fs.promises[name] = async (from, to) => {
    await original(from, to);
    const state = to.endsWith("status.json") ? JSON.parse(fs.readFileSync(to, "utf8")) : undefined;
    if (pattern.test(state ? `${state.subState} ${state.starts}` : to)) process.kill(process.pid, "SIGKILL");
  };
}
require("node:module").syncBuiltinESMExports();
