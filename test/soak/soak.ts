import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../src/base/errors.js";
import { CameraClient } from "../../src/opcua/client/client.js";
import { freeUdpPort } from "../../src/testing/child.js";
import { Dice } from "../fuzz/dice.js";
import { auditCounters, auditFlow, auditRecordings } from "./audit.js";
import { download, sendCommand, visit } from "./commands.js";
import type { Disk } from "./faults/disk.js";
import { sendHttpGarbage, sendOpcUaGarbage, sendUdpGarbage } from "./faults/garbage.js";
import { recordSession } from "./faults/transcript.js";
import { judgeFiles } from "./files.js";
import type { SoakLog } from "./log.js";
import { Observer } from "./observer.js";
import { writePattern } from "./pattern.js";
import { Receiver } from "./receiver.js";
import { type Config, cameraConfig, readerConfig, relayConfig, Subject } from "./subject.js";

const TRANSPORTS = ["batched", "dgram"];
const CLIENTS_OF_EACH = 2;

/** Does something now and then, with pauses of up to `pauseMs`. */
interface Actor {
  pauseMs: number;
  act(dice: Dice): unknown;
}

/** A camera, a relay, a reader of shared memory, a receiver and an acquisition server, and all that troubles them. */
export class Soak {
  #rounds = 0;

  static async start(seed: number, log: SoakLog, folder: string, disk: Disk): Promise<Soak> {
    const [receiver, relayPort] = [new Receiver(log, await freeUdpPort(), join(folder, "got")), await freeUdpPort()];
    const shmFolder = join(disk.path, "shm");
    mkdirSync(shmFolder);
    const start = (config: Config): Promise<Subject> => Subject.start(config, folder, disk.path, seed);
    const cube = writePattern(join(folder, "cube.fits"));
    const cameras = await Promise.all(
      [cameraConfig(cube, receiver.port, relayPort, shmFolder), relayConfig(relayPort)].map(start),
    );
    const observer = new Observer(log, cameras, folder, join(disk.path, "ocm"));
    const [reader] = await Promise.all([start(readerConfig(shmFolder)), observer.start()]);
    const subjects = [...cameras, reader];
    const transcript = await recordSession(subjects[0].endpoint);
    const counted = (what: string, pauseMs: number, act: Actor["act"]): Actor => ({
      pauseMs,
      act(dice) {
        log.count(what);
        if (pauseMs >= 1000) log.note(what);
        return act(dice);
      },
    });
    const actors = [
      counted("workers killed", 5000, async (dice) => {
        const { child, client } = dice.pick(subjects);
        child.signal("SIGUSR2");
        await sleep(dice.size(500));
        // Reset as an operator would. Otherwise the program would stay in Error for the rest of the round.
        await log.inTime(
          "Reset",
          client.call("Reset").catch(() => {}),
        );
      }),
      counted("times that the disk was full", 5000, async (dice) => {
        disk.fill();
        await sleep(dice.integer(100, 800));
        disk.free();
      }),
      counted("restarts of the receiver", 4000, async (dice) => {
        await (dice.chance(0.3) ? receiver.kill() : receiver.stop());
        await receiver.start(dice.pick(TRANSPORTS));
      }),
      counted("bursts of garbage to UDP", 100, (dice) => sendUdpGarbage(dice, dice.pick([receiver.port, relayPort]))),
      counted("connections with garbage to OPC UA", 100, async (dice) => {
        const hadSession = await sendOpcUaGarbage(dice, dice.pick(subjects).endpoint, transcript);
        if (hadSession) log.count("connections with garbage to OPC UA, in a session");
      }),
      counted("connections with garbage to HTTP", 100, (dice) => sendHttpGarbage(dice, dice.pick(subjects).pageUrl)),
      counted("visits", 300, (dice) => log.inTime("a visit", visit(dice, log, dice.pick(subjects)))),
      counted("downloads", 300, (dice) => log.inTime("a download", download(dice, log, dice.pick(cameras)))),
      counted("acquisitions", 1000, (dice) => observer.observe(dice)),
      { pauseMs: 500, act: (dice: Dice) => sendCommand(dice, log, reader, reader.client) },
    ];
    for (const subject of cameras) {
      const clients = Array.from({ length: CLIENTS_OF_EACH }, () => CameraClient.connect(subject.endpoint));
      for (const client of [...(await Promise.all(clients)), undefined])
        actors.push({ pauseMs: 150, act: (dice) => sendCommand(dice, log, subject, client) });
    }
    return new Soak(seed, log, subjects, receiver, observer, actors);
  }

  private constructor(
    private readonly seed: number,
    private readonly log: SoakLog,
    readonly subjects: Subject[],
    private readonly receiver: Receiver,
    private readonly observer: Observer,
    private readonly actors: Actor[],
  ) {}

  /** Every actor acts at least once. The seed decides what each does, and the machine how they interleave. */
  async makeTrouble(durationMs: number): Promise<void> {
    const { log } = this;
    const round = ++this.#rounds;
    await this.receiver.start(TRANSPORTS[round % TRANSPORTS.length]);
    for (const subject of this.subjects) await auditFlow(log, subject);
    const endMs = performance.now() + durationMs;
    const perform = async ({ pauseMs, act }: Actor, index: number): Promise<void> => {
      const dice = Dice.forCase(`actor ${index}`, this.seed, round);
      for (let waitMs = dice.uniform(0, Math.min(pauseMs, durationMs)); log.faults.length === 0; ) {
        await sleep(waitMs);
        await act(dice);
        waitMs = dice.uniform(0, pauseMs);
        if (performance.now() + waitMs > endMs) break;
      }
    };
    const outcomes = await Promise.allSettled(this.actors.map(perform));
    for (const outcome of outcomes) if (outcome.status === "rejected") log.faults.push(messageOf(outcome.reason));
  }

  /** Leaves the programs acquiring, as they were configured. */
  async audit(): Promise<void> {
    const { log, subjects, receiver } = this;
    await receiver.stop();
    const settle = async (subject: Subject): Promise<void> => {
      // Audited before Reset too: Reset counts the frames of dead workers, and could hide a miscount of living ones.
      await log.inTime(`Stop of ${subject.name}`, subject.client.call("std.Stop"));
      if ((await subject.client.get("stat.sSubstate")) === "Idle") await auditCounters(log, subject);
      await log.inTime(`Reset of ${subject.name}`, subject.client.call("Reset"));
      await auditCounters(log, subject);
    };
    // In turn, since the reader needs the camera's shared memory, which a full disk may have kept from being made.
    for (const subject of subjects) await settle(subject);
    this.observer.audit();
    const frameCounts = judgeFiles(log, [receiver.folder, ...subjects.map(({ dataRoot }) => dataRoot)]);
    const saved = [...frameCounts].reduce(
      (sum, [path, frames]) => sum + (path.startsWith(receiver.folder) ? frames : 0),
      0,
    );
    log.expect(saved === receiver.savedFrames, `fgfRecv reported ${receiver.savedFrames} frames, and saved ${saved}`);
    log.count("frames saved by the receiver", saved);
    receiver.savedFrames = 0;
    for (const subject of subjects) {
      await auditRecordings(log, subject, frameCounts);
      log.expectNoBugIn(subject.child.stderr, `the log of ${subject.name}`);
      subject.child.stderr = "";
      await subject.client.call("Start");
    }
    log.count("audits");
  }

  async close(): Promise<void> {
    await this.observer.close();
    for (const { name, child, client } of this.subjects) {
      this.log.count(`frames through ${name}`, Number(await client.get("stat.nTotalFrameCounter")));
      const status = await this.log.inTime(`the end of ${name}`, child.stop());
      this.log.expect(status === 0, `${name} ended with ${status}`);
    }
  }
}
