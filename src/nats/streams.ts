// The JetStream streams behind `durable`.
import {
  DiscardPolicy,
  JetStreamApiError,
  type JetStreamManager,
  jetstreamManager,
  RetentionPolicy,
  StorageType,
  type StreamConfig,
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

/** Returns the name of the subject's stream, which it makes if there is none. A full stream refuses new messages. */
export async function ensureStream(link: NatsLink, wish: StreamWish): Promise<string> {
  const { subject, maxMegabytes } = wish;
  const ownName = `FGF_${subject.replaceAll(".", "_")}`;
  const max_bytes = Math.ceil((maxMegabytes ?? DEFAULT_STREAM_MB) * MIB);
  try {
    const { streams } = await managerOf(link);
    const [found] = await streams.list(subject).next();
    if (!found) {
      const policies = { retention: retentionOf(wish), discard: DiscardPolicy.New, storage: StorageType.File };
      await streams.add({ name: ownName, subjects: [subject], max_bytes, ...policies }).catch(async (error) => {
        // Another program may have made it meanwhile.
        if (!(await streams.info(ownName).catch(() => undefined))?.config.subjects.includes(subject)) throw error;
      });
    }
    const { config, state } = found ?? (await streams.info(ownName));
    checkStream(config, wish);
    if (config.name === ownName && maxMegabytes !== undefined && config.max_bytes !== max_bytes) {
      // The server would make room by dropping the oldest messages.
      if (state.bytes > max_bytes) throw new UserError(`the stream ${ownName} holds more than max_mb already`);
      await streams.update(ownName, { max_bytes });
    }
    return config.name;
  } catch (error) {
    const explained = explainJetStreamFailure(link, error);
    if (/insufficient/.test(explained.message)) explained.message += "; lower the publisher's max_mb";
    throw explained;
  }
}
