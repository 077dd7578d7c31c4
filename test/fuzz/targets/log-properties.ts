import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { MAX_TEXT_BYTES } from "../../../src/base/input/text-file.js";
import { SEVERITY } from "../../../src/base/logger.js";
import { readLogProperties } from "../../../src/service/log-properties.js";
import type { Dice } from "../dice.js";
import { damageText } from "../inputs/damage.js";
import { ensure, type Verdict, verdictOf } from "../target.js";

const variable = (name: string): string => `\${${name}}`;
const LINES = [
  "# A comment",
  "log4cplus.rootLogger = INFO, console, file",
  "log4cplus.logger.app.camera=DEBUG",
  "log4cplus.logger.app = INHERITED, file",
  `log4cplus.appender.file.File = ${variable("FGF_NOT_SET")}/app.log`,
  "log4cplus.appender.console=log4cplus::ConsoleAppender",
];
const WORDS = ["log4cplus.", "logger.", ".File", "TRACE", "OFF", "!", ",", "${", variable("constructor")];

export default function logProperties(dice: Dice, folder: string): Verdict {
  let text = dice.list(1, 8, () => dice.pick(LINES)).join(dice.pick(["\n", "\r\n"]));
  const changes = dice.integer(0, 3);
  for (let left = changes; left > 0; left--) text = damageText(dice, text, WORDS, MAX_TEXT_BYTES);
  const path = join(folder, "log.properties");
  writeFileSync(path, text);
  return verdictOf(() => {
    const { level = "error", levels = new Map(), file = "" } = readLogProperties(path);
    for (const each of [level, ...levels.values()]) ensure(Object.hasOwn(SEVERITY, each), `it is no level: ${each}`);
    ensure(!file.includes("[native code]"), `a file's name comes from no variable: ${file}`);
  }, changes === 0);
}
