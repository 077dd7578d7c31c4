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

/** The parameters that name a connection's files. `fileOf` declares one, given its description. */
export function connectionParams<Param>(fileOf: (description: string) => Param): Record<keyof ConnectionFiles, Param> {
  return {
    credentials_file: fileOf("A .creds file, an nkey seed, a token, or user:password"),
    tls_ca_file: fileOf("PEM certificate of the server's authority, if the system does not know that"),
    tls_cert_file: fileOf("PEM certificate of this client, if the server asks for one"),
    tls_key_file: fileOf("Its PEM key, if that is not in the same file"),
  };
}

export type ConnectionFiles = Record<"credentials_file" | "tls_ca_file" | "tls_cert_file" | "tls_key_file", string>;

/** What a worker of a group without `durable` answers to a frame: that it still has it, and that it has counted it. */
export const RECEIPTS = { holding: "fgf-holding", counted: "fgf-counted" };
/** After this long without a word from its worker, a frame is taken to be no longer in work. */
export const ACK_WAIT_MS = 5000;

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
