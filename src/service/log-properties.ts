import { messageOf, UserError } from "../base/errors.js";
import { readTextFile } from "../base/input/text-file.js";
import type { Severity } from "../base/logger.js";
import { type LogSettings, parseLogLevel } from "./logging.js";

/** Takes the levels and the log file from a log4cplus properties file. Layouts and other appenders are left aside. */
export function readLogProperties(path: string): LogSettings {
  const levels = new Map<string, Severity>();
  const files = new Map<string, string>();
  const usedAppenders: string[] = [];
  let level: Severity | undefined;

  for (const [index, line] of readTextFile(path).split("\n").entries()) {
    if (/^\s*([#!]|$)/.test(line)) continue;
    try {
      const equals = line.indexOf("=");
      if (equals < 0) throw new Error("this line is no key=value");
      const key = line.slice(0, equals).trim();
      const value = line.slice(equals + 1).trim();
      const [, appender] = /^log4cplus\.appender\.([^.]+)\.File$/i.exec(key) ?? [];
      if (appender) files.set(appender, withVariables(value));
      const logger = /^log4cplus\.(?:rootLogger|logger\.(.+))$/i.exec(key);
      if (!logger) continue;
      const [levelName, ...appenders] = value.split(",").map((each) => each.trim());
      for (const name of appenders) usedAppenders.push(name);
      if (/^(INHERITED)?$/i.test(levelName)) continue;
      if (logger[1] === undefined) level = parseLogLevel(levelName);
      else levels.set(logger[1], parseLogLevel(levelName));
    } catch (error) {
      throw new UserError(`${path}:${index + 1}: ${messageOf(error)}`);
    }
  }
  return { level, levels, file: usedAppenders.map((name) => files.get(name)).find((file) => file) };
}

function withVariables(text: string): string {
  return text.replace(
    /\$\{(\w+)\}/g,
    (_, name: string) => (Object.hasOwn(process.env, name) && process.env[name]) || "",
  );
}
