import { InvalidArgumentError } from "commander";
import { LOOPBACK } from "../../base/hosts.js";
import { toJson } from "../../base/input/json.js";
import type { ServerKind } from "../../opcua/client/browse.js";
import type { Program } from "../program/program.js";
import { locate } from "../program/surroundings.js";
import type { ClientTools } from "./client-output.js";

interface ClientFlags {
  url: string;
  user?: string;
  passwordFile?: string;
  serverCert?: string;
  json?: boolean;
}

function parseUrl(text: string, defaultPort: number): string {
  const url = /^\d+$/.test(text) ? `opc.tcp://${LOOPBACK}:${text}` : text.includes("://") ? text : `opc.tcp://${text}`;
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed?.protocol !== "opc.tcp:" || !parsed.hostname)
    throw new InvalidArgumentError("Give a port or opc.tcp://HOST:PORT");
  parsed.port ||= String(defaultPort);
  return parsed.href;
}

/** Adds the options of every program that is a client. Without a `kind`, its server is a camera. */
export function addClientOptions(program: Program, defaultPort: number, kind?: ServerKind): ClientTools {
  const parse = (text: string): string => parseUrl(text, defaultPort);
  program
    .option("-u, --url <url|port>", "The server's endpoint", parse, parse(String(defaultPort)))
    .option("--user <name>", "Log in, with the password from FGF_PASSWORD")
    .option("--password-file <file>", "Or from this file's first line")
    .option("--server-cert <file>", "Encrypt, and accept only a server with this certificate")
    .option("--json", "Print JSON");
  return {
    async withServer(action) {
      const { CameraClient } = await import("../../opcua/client/client.js");
      const { surroundings } = program;
      const { url, user, passwordFile, serverCert } = program.opts<ClientFlags>();
      const login = {
        user,
        password: passwordFile ? undefined : surroundings.env.FGF_PASSWORD || undefined,
        passwordFile: locate(surroundings, passwordFile),
        serverCertificate: locate(surroundings, serverCert),
      };
      const client = await CameraClient.connect(url, login, kind);
      try {
        await action(client);
      } finally {
        await client.close();
      }
    },
    print(data, text) {
      if (program.opts<ClientFlags>().json) program.print(toJson(data));
      else if (text !== "") program.print(text);
    },
  };
}
