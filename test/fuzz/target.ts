import { UserError } from "../../src/base/errors.js";
import { oneLine } from "../../src/base/logger.js";
import type { Dice } from "./dice.js";

export type Verdict = "accepted" | "refused";

/** A target's default export. It makes one input, in `folder` if that is a file, and throws if the parser fails it. */
export type Target = (dice: Dice, folder: string) => Verdict | Promise<Verdict>;

export const TARGET_NAMES = [
  "rtms",
  "fits",
  "fits-compressed",
  "keywords",
  "namespace",
  "journal",
  "log-properties",
  "specifications",
];

const BUGS = [TypeError, RangeError, ReferenceError, SyntaxError, URIError, WebAssembly.RuntimeError];
/** Parsers put a position before whatever they catch, so a bug may show only in its words. */
const WORDS_OF_BUGS =
  /Cannot (read prop|convert|mix|create a string)|is not (a function|iterable)|call stack size|Invalid (\w+ )+length|Invalid time value|converted to a BigInt|allocation failed|It must be >=|outside (the|buffer) bounds|\[object Object\]/;

export function ensure(condition: unknown, fault: string): asserts condition {
  if (!condition) throw new Error(fault);
}

export function ensureNamesCause(message: string): void {
  // The message is put on one line as a program would, since that is part of the time that a refusal takes.
  ensure(!WORDS_OF_BUGS.test(oneLine(message)), `a refusal hides a bug: ${message}`);
}

/** A refusal has to be a `UserError` with no bug behind it, and of an input that may be unsound. */
export function verdictOf(parseAndCheck: () => void, isSound: boolean): Verdict {
  try {
    parseAndCheck();
    return "accepted";
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    for (let { cause } = error; cause instanceof Error; { cause } = cause) {
      if (BUGS.some((bug) => cause instanceof bug)) throw cause;
    }
    ensureNamesCause(error.message);
    ensure(!isSound, `a sound input is refused: ${error.message}`);
    return "refused";
  }
}
