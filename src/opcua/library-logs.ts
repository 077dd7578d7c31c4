import { format, stripVTControlCharacters } from "node:util";
import { setDebugLogger, setErrorLogger, setWarningLogger } from "./node-opcua.js";

/** node-opcua prints to standard output unless it is told otherwise. */
export function routeLibraryLogs(write: (line: string) => void): void {
  const print = (_context: unknown, ...args: unknown[]): void => write(stripVTControlCharacters(format(...args)));
  setErrorLogger(print);
  setWarningLogger(print);
  setDebugLogger(print);
}
