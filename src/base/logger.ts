import { keysOf } from "./types.js";

/** pino's numbers. A notice is a warning about the installation, and shows even at level ERROR. */
export const SEVERITY = { trace: 10, debug: 20, info: 30, warn: 40, error: 50, notice: 55 } as const;

export type Severity = keyof typeof SEVERITY;

export type Logger = Record<Severity, (message: string) => void>;

/** A logger that gives every line to one function. */
export function loggerFrom(write: (severity: Severity, message: string) => void): Logger {
  const severities = keysOf(SEVERITY);
  return Object.fromEntries(
    severities.map((severity) => [severity, (message: string) => write(severity, message)]),
  ) as Logger;
}

/** Keeps text from elsewhere on one line, and keeps its control characters off the terminal. */
export function oneLine(text: string): string {
  return text.replace(/[\s\p{Cc}]+/gu, (run) => (/\p{Cc}/u.test(run) ? " " : run)).trim();
}

/** A text that is too long ends in three dots, so that nobody takes it for whole. */
export function shortened(text: string, maxCharacters: number): string {
  return text.length > maxCharacters ? `${text.slice(0, maxCharacters - 3)}...` : text;
}
