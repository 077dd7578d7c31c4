import { format, stripVTControlCharacters } from "node:util";
import { setDebugLogger, setErrorLogger, setWarningLogger } from "./node-opcua.js";

let isRouted = false;

/** node-opcua prints to standard output unless it is told otherwise. */
export function routeLibraryLogs(write: (line: string) => void): void {
  isRouted = true;
  const print = (_context: unknown, ...args: unknown[]): void => write(stripVTControlCharacters(format(...args)));
  setErrorLogger(print);
  setWarningLogger(print);
  setDebugLogger(print);
}

/** For a client, which must not take the lines away from a server in the same process. */
export function muteUnroutedLibraryLogs(): void {
  if (!isRouted) routeLibraryLogs(() => {});
}
