// The JetStream streams behind `durable`.

import { createHash } from "node:crypto";
import {
  DiscardPolicy,
  JetStreamApiError,
  type JetStreamManager,
  jetstreamManager,
  RetentionPolicy,
  StorageType,
  type StreamConfig,
  type StreamInfo,
} from "@nats-io/jetstream";
import { messageOf, UserError } from "../base/errors.js";
import { MIB } from "../base/pixels.js";
import { type NatsLink, ServerDownError } from "./link.js";
import { DEFAULT_STREAM_MB } from "./params.js";

const REQUEST_TIMEOUT_MS = 2000;

export interface StreamWish {
  subject: string;
  content: "frames" | "results";
  /** Without it, a stream that exists keeps its limit. */
  maxMegabytes?: number;
}

/** Says in the user's terms why a request to JetStream failed. */
export function explainJetStreamFailure(link: NatsLink, error: unknown): UserError {
  if (error instanceof UserError) return error;
  if (error instanceof JetStreamApiError) return new UserError(`JetStream refuses: ${error.message}`);
  if (/not enabled|no responders/i.test(messageOf(error)))
    return new UserError(`durable needs JetStream, so start the NATS server ${link.url} with -js`);
  if (/permission/i.test(messageOf(error))) return new UserError(link.denials.reason || messageOf(error));
  return new ServerDownError(link.problem ?? `JetStream on ${link.url} does not answer: ${messageOf(error)}`);
}

export function managerOf(link: NatsLink): Promise<JetStreamManager> {
  return jetstreamManager(link.connection, { timeout: REQUEST_TIMEOUT_MS, checkAPI: false });
}

/** A frame leaves its work queue when it is acknowledged, and a result stays until somebody removes it. */
function retentionOf({ content }: StreamWish): RetentionPolicy {
  return content === "frames" ? RetentionPolicy.Workqueue : RetentionPolicy.Limits;
}

function checkStream({ name, retention, discard }: StreamConfig, wish: StreamWish): void {
  const problem = `the subject ${wish.subject} belongs to the stream ${name}`;
  if ((retention === RetentionPolicy.Workqueue) !== (wish.content === "frames"))
    throw new UserError(`${problem}, which is not one for ${wish.content}; give them another subject`);
  if (wish.content === "frames" && discard !== DiscardPolicy.New)
    throw new UserError(`${problem}, which would drop frames uncounted; set its discard policy to new`);
}

/** Subjects such as a.b and a_b have the same first name, so the one that comes later takes the second. */
function ownNamesOf(subject: string): string[] {
  const plain = `FGF_${subject.replaceAll(".", "_")}`;
  return [plain, `${plain}-${createHash("sha256").update(subject).digest("hex").slice(0, 8)}`];
}

async function createStream({ streams }: JetStreamManager, wish: StreamWish, max_bytes: number): Promise<StreamInfo> {
  const { subject } = wish;
  const policies = { retention: retentionOf(wish), discard: DiscardPolicy.New, storage: StorageType.File };
  for (const name of ownNamesOf(subject)) {
    const info = await streams.add({ name, subjects: [subject], max_bytes, ...policies }).catch((error) =>
      // Another program may have made it meanwhile, or the name is another subject's.
      streams.info(name).catch(() => Promise.reject(error)),
    );
    if (info.config.subjects?.includes(subject)) return info;
  }
  throw new UserError(`the streams ${ownNamesOf(subject).join(" and ")} exist, and serve other subjects`);
}

/** Returns the name of the subject's stream, which it makes if there is none. A full stream refuses new messages. */
export async function ensureStream(link: NatsLink, wish: StreamWish): Promise<string> {
  const { subject, maxMegabytes } = wish;
  const max_bytes = Math.ceil((maxMegabytes ?? DEFAULT_STREAM_MB) * MIB);
  try {
    const manager = await managerOf(link);
    const { streams } = manager;
    const [found] = await streams.list(subject).next();
    const { config, state } = found ?? (await createStream(manager, wish, max_bytes));
    checkStream(config, wish);
    if (ownNamesOf(subject).includes(config.name) && maxMegabytes !== undefined && config.max_bytes !== max_bytes) {
      // The server would make room by dropping the oldest messages.
      if (state.bytes > max_bytes) throw new UserError(`the stream ${config.name} holds more than max_mb already`);
      await streams.update(config.name, { max_bytes });
    }
    return config.name;
  } catch (error) {
    const explained = explainJetStreamFailure(link, error);
    if (/insufficient/.test(explained.message)) explained.message += "; lower the publisher's max_mb";
    throw explained;
  }
}
