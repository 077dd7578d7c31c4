import { openSync } from "node:fs";
import { pino } from "pino";
import { ArgumentError, fileProblemOf, UserError } from "../base/errors.js";
import { matchIgnoringCase } from "../base/input/names.js";
import { type Logger, loggerFrom, oneLine, SEVERITY, type Severity } from "../base/logger.js";
import { MIB } from "../base/pixels.js";
import { keysOf, required } from "../base/types.js";

/** ESO's level names, then those that only log4cplus has. */
const LEVELS = {
  ERROR: "error",
  WARNING: "warn",
  INFO: "info",
  DEBUG: "debug",
  TRACE: "trace",
  WARN: "warn",
  FATAL: "error",
  ALL: "trace",
  OFF: "notice",
} as const;
const LEVEL_NAMES = keysOf(LEVELS);

/** The loggers that every server has. */
const SERVICE_LOGGERS = ["app", "opcua"];

export function parseLogLevel(name: string): Severity {
  const level = matchIgnoringCase(name.trim(), LEVEL_NAMES);
  if (!level) throw new ArgumentError(`unknown log level "${name}"; use ERROR, WARNING, INFO, DEBUG or TRACE`);
  return LEVELS[level];
}

export interface LogSettings {
  /** Default: error. */
  level?: Severity;
  /** Levels by logger. A level also holds for the loggers below that name. */
  levels?: Map<string, Severity>;
  /** A file that gets the lines as JSON. Standard error gets them as text in any case. */
  file?: string;
  /** What stands for standard error. */
  output?: NodeJS.WritableStream;
}

function asText(output: NodeJS.WritableStream): pino.DestinationStream {
  return {
    write(json: string): void {
      const { time, level, name, msg } = JSON.parse(json);
      output.write(`${time} ${level} ${name}: ${oneLine(msg)}\n`);
    },
  };
}

/** The application's named loggers. Their levels are in shared memory, so a worker posts only lines that will show. */
export class Logging {
  readonly #root: pino.Logger<"notice">;
  readonly #loggers = new Map<string, { logger: Logger; threshold: Int32Array }>();
  #level: Severity;
  #levels: Map<string, Severity>;

  constructor({ level = "error", levels = new Map(), file, output = process.stderr }: LogSettings = {}) {
    this.#level = level;
    this.#levels = levels;
    const streams = [asText(output), ...(file === undefined ? [] : [openLogFile(file)])];
    this.#root = pino(
      {
        level: "trace",
        base: null,
        customLevels: { notice: SEVERITY.notice },
        timestamp: pino.stdTimeFunctions.isoTime,
        formatters: {
          level: (label) => ({ level: label === "warn" || label === "notice" ? "WARNING" : label.toUpperCase() }),
        },
      },
      pino.multistream(streams.map((stream) => ({ level: "trace" as const, stream }))),
    );
    for (const name of SERVICE_LOGGERS) this.#entry(name);
  }

  get names(): string[] {
    return [...this.#loggers.keys()];
  }

  logger(name: string): Logger {
    return this.#entry(name).logger;
  }

  thresholdOf(name: string): Int32Array {
    return this.#entry(name).threshold;
  }

  /** The level in force of one logger, or of all for an empty name. */
  levelsOf(name: string): { logger: string; level: string }[] {
    return (name === "" ? this.names : [this.#known(name)]).map((logger) => ({
      logger,
      level: required(
        LEVEL_NAMES.find((each) => LEVELS[each] === this.#levelOf(logger)),
        "the level",
      ),
    }));
  }

  /** An empty name means every logger. */
  setLevel(levelName: string, name: string): void {
    const level = parseLogLevel(levelName);
    if (name === "") {
      this.#level = level;
      this.#levels = new Map();
    } else this.#levels.set(this.#known(name), level);
    for (const [each, { threshold }] of this.#loggers) threshold[0] = SEVERITY[this.#levelOf(each)];
  }

  #known(name: string): string {
    if (this.#loggers.has(name)) return name;
    throw new ArgumentError(`there is no logger "${name}", only ${this.names.join(", ")}`);
  }

  #levelOf(name: string): Severity {
    const dot = name.lastIndexOf(".");
    return this.#levels.get(name) ?? (dot < 0 ? this.#level : this.#levelOf(name.slice(0, dot)));
  }

  #entry(name: string): { logger: Logger; threshold: Int32Array } {
    let entry = this.#loggers.get(name);
    if (!entry) {
      const child = this.#root.child({ name });
      const threshold = new Int32Array(new SharedArrayBuffer(4)).fill(SEVERITY[this.#levelOf(name)]);
      const logger = loggerFrom((severity, message) => {
        if (SEVERITY[severity] >= threshold[0]) child[severity](message);
      });
      entry = { logger, threshold };
      this.#loggers.set(name, entry);
    }
    return entry;
  }
}

function openLogFile(path: string): pino.DestinationStream {
  try {
    // A full disk must not stop the server: the lines still reach standard error.
    return pino.destination({ dest: openSync(path, "a"), sync: true, maxLength: MIB }).on("error", () => {});
  } catch (error) {
    throw new UserError(`cannot write the log file ${path}: ${fileProblemOf(error)}`);
  }
}
