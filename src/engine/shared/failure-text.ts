const MAX_BYTES = 2000;
const HEAD_BYTES = 12;
const VERSION = 0;
const LENGTH = 1;
const IS_FAILING = 2;
const MAX_READ_ATTEMPTS = 100;

/** The cause of a stage's latest failure, in shared memory. It has one writer at a time. */
export class FailureText {
  /** The version is odd while the text is being written. */
  readonly #head: Int32Array;
  readonly #bytes: Buffer;

  constructor(readonly buffer = new SharedArrayBuffer(HEAD_BYTES + MAX_BYTES)) {
    this.#head = new Int32Array(buffer, 0, 3);
    this.#bytes = Buffer.from(buffer, HEAD_BYTES);
  }

  /** Whether no frame has succeeded since. */
  get isFailing(): boolean {
    return this.#head[IS_FAILING] === 1;
  }

  write(text: string): void {
    Atomics.add(this.#head, VERSION, 1);
    this.#head[LENGTH] = this.#bytes.write(text);
    Atomics.add(this.#head, VERSION, 1);
    this.#head[IS_FAILING] = 1;
  }

  noteSuccess(): void {
    this.#head[IS_FAILING] = 0;
  }

  read(): string {
    for (let attempt = 1; ; attempt++) {
      const version = Atomics.load(this.#head, VERSION);
      const text = this.#bytes.toString("utf8", 0, this.#head[LENGTH]);
      const isWhole = version % 2 === 0 && Atomics.load(this.#head, VERSION) === version;
      if (isWhole || attempt === MAX_READ_ATTEMPTS) return text;
    }
  }
}
