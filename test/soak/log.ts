import { within } from "../../src/base/clock.js";

const HANG_MS = 30_000;
const REMEMBERED_EVENTS = 40;
/** Words in a refusal or a log line that point to a bug in the program. */
const BUG = /wrong pixel|undefined|not a function|\bnull\b|TypeError|RangeError|out of bounds|slots are taken|^\s+at /m;

/** What has been done, and what has gone wrong. */
export class SoakLog {
  readonly tally = new Map<string, number>();
  readonly faults: string[] = [];
  readonly lastEvents: string[] = [];

  count(what: string, times = 1): void {
    this.tally.set(what, (this.tally.get(what) ?? 0) + times);
  }

  note(event: string): void {
    if (this.faults.length > 0) return;
    if (this.lastEvents.push(`${process.uptime().toFixed(3)} ${event}`) > REMEMBERED_EVENTS) this.lastEvents.shift();
  }

  expect(holds: boolean, fault: string): void {
    if (!holds) this.faults.push(fault);
  }

  expectNoBugIn(text: string, source: string): void {
    const line = text.split("\n").find((each) => BUG.test(each));
    this.expect(line === undefined, `${source}: ${line}`);
  }

  /** Waits for the work. It throws what the work throws, and also if the work hangs. */
  async inTime<Result>(what: string, work: Promise<Result>): Promise<Result> {
    const outcome = await within(
      HANG_MS,
      work.then((result) => ({ result })),
    );
    if (outcome) return outcome.result;
    this.faults.push(`${what} has hung for ${HANG_MS / 1000} s`);
    throw new Error("it has hung");
  }
}
