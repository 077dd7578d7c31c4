import { createHmac, randomBytes } from "node:crypto";
import { UserError } from "../../base/errors.js";
import type { Logger } from "../../base/logger.js";
import type { Gatekeeper, Role } from "../../base/protocol/access.js";
import { CommandQueue } from "../command-queue.js";
import { matchesHash, readUsers, type User } from "./users-file.js";

const MAX_FAILURES = 10;
const FAILURE_WINDOW_MS = 60_000;
const MAX_PEERS = 10_000;

/** The users of a file, with a limit on guessing. */
export class Users implements Gatekeeper {
  readonly #users: User[];
  /** A quick keyed hash of each password that was right. HTTP sends it with every request, and scrypt is slow. */
  readonly #proofs = new Map<string, string>();
  readonly #proofKey = randomBytes(32);
  readonly #failures = new Map<string, number>();
  #windowEndsMs = 0;
  /** Passwords are hashed one at a time, which bounds the memory and the CPU that logins can take. */
  readonly #hashing = new CommandQueue();

  constructor(
    path: string,
    private readonly log: Logger,
  ) {
    this.#users = readUsers(path);
    if (this.#users.length === 0) throw new UserError(`${path} has no users; add one with fgfUsers`);
  }

  roleOf(name: string): Role | undefined {
    return this.#users.find((user) => user.name === name)?.role;
  }

  async logIn(name: string, password: string, peer: string): Promise<Role | "wrong" | "locked"> {
    const user = this.#users.find((each) => each.name === name);
    const proof = createHmac("sha256", this.#proofKey).update(password).digest("hex");
    if (this.#isLocked(peer)) return "locked";
    if (user && this.#proofs.get(name) === proof) return user.role;
    const check = async (): Promise<Role | "wrong" | "locked"> => {
      if (this.#isLocked(peer)) return "locked";
      // An unknown name takes as long as a known one.
      const isRight = this.#proofs.get(name) === proof || (await matchesHash(password, (user ?? this.#users[0]).hash));
      if (user && isRight) {
        this.#proofs.set(name, proof);
        return user.role;
      }
      this.#failures.set(peer, (this.#failures.get(peer) ?? 0) + 1);
      // An unknown name may be a password that was typed in the wrong field.
      this.log.warn(`a login from ${peer} as ${user ? name : "an unknown user"} was refused`);
      return "wrong";
    };
    return this.#hashing.run(check).catch(() => "locked" as const);
  }

  #isLocked(peer: string): boolean {
    if (performance.now() >= this.#windowEndsMs) this.#failures.clear();
    if (this.#failures.size === 0) this.#windowEndsMs = performance.now() + FAILURE_WINDOW_MS;
    return (this.#failures.get(peer) ?? 0) >= MAX_FAILURES || this.#failures.size >= MAX_PEERS;
  }
}
