// What the adapter and the publisher both take. Nothing here loads the NATS client.
import { UserError } from "../base/errors.js";
import { z } from "../base/zod.js";

export const DEFAULT_URL = "nats://127.0.0.1:4222";
export const DEFAULT_STREAM_MB = 1024;

export const SUBJECT = z
  .string()
  .max(200)
  .regex(/^[\w-]+(\.[\w-]+)*$/, "a subject is words of letters, digits, _ and -, joined by dots")
  .describe("Where the messages go, such as wfs.frames");

export const CREDENTIALS_DESCRIPTION = "A .creds file, an nkey seed, a token, or user:password";

/** The servers of a URL, or of several with commas between them. No error repeats the text, which may hold a password. */
export function serversOf(urls: string): string[] {
  return (urls.trim() || DEFAULT_URL).split(/\s*,\s*/).map((given) => {
    const text = given.includes("://") ? given : `nats://${given}`;
    if (text.includes("@")) throw new UserError("clients can read the URL, so put the login into a credentials_file");
    const url = URL.canParse(text) ? new URL(text) : undefined;
    if (!url?.hostname || !["nats:", "tls:"].includes(url.protocol) || url.pathname.length > 1)
      throw new UserError(`a NATS URL looks like ${DEFAULT_URL}, or begins with tls://`);
    return `${url.protocol}//${url.host}`;
  });
}
