import { closeSync, fdatasync, fsyncSync, openSync, writeSync } from "node:fs";
import { resolve } from "node:path";
import { now } from "../../base/clock.js";
import { codeOf, fileProblemOf, UserError } from "../../base/errors.js";
import { MIB } from "../../base/pixels.js";
import { encodeSealedHeader } from "../../fits/cards.js";
import { CARD_BYTES, paddedToBlock } from "../../fits/header.js";
import { planProduct } from "./plan.js";
import { SourceFiles } from "./source-file.js";
import { fileNameOf, type Product, readProductSpecification } from "./specification.js";

const MAX_WARNINGS = 20;
const SYNC_AHEAD_BYTES = 64 * MIB;
/** DATASUM, CHECKSUM and END. */
const CLOSING_CARDS = 3;

export interface MergeJob {
  /** A specification's file, or what has been read from one. */
  specification: string | Product;
  /** What the sources' paths are relative to. */
  root: string;
  /** The name that the product will have, if that is not the usual one. */
  fileName?: string;
  /** The file to write, which must not exist. Without it, the sources are only read and checked. */
  draft?: string;
}

export interface MergeReport {
  hdus: number;
  bytes: number;
  warnings: string[];
}

/** The file being written. The disk works while the copying goes on, in place of getting it all at the end. */
class Draft {
  readonly #descriptor: number;
  #ahead: number | undefined;
  #unsyncedBytes = 0;

  constructor(private readonly path: string) {
    this.#descriptor = openSync(path, "wx");
  }

  readonly write = (bytes: Uint8Array, position: number): void => {
    for (let done = 0; done < bytes.length; )
      done += writeSync(this.#descriptor, bytes, done, bytes.length - done, position + done);
    this.#unsyncedBytes += bytes.length;
    if (this.#unsyncedBytes < SYNC_AHEAD_BYTES) return;
    this.#unsyncedBytes = 0;
    // On a descriptor of its own, or this sync could take a write error away from the last one, which is heeded.
    this.#ahead ??= openSync(this.path, "r+");
    fdatasync(this.#ahead, () => {});
  };

  sync(): void {
    fsyncSync(this.#descriptor);
  }

  close(): void {
    closeSync(this.#descriptor);
    if (this.#ahead !== undefined) closeSync(this.#ahead);
  }
}

function copyProduct(job: MergeJob, write: (bytes: Uint8Array, at: number) => void): MergeReport {
  const product =
    typeof job.specification === "string" ? readProductSpecification(job.specification) : job.specification;
  const { root, fileName = fileNameOf(product) } = job;
  const files = new SourceFiles();
  const warnings = new Set<string>();
  const sources = product.sources.map((each) => ({ ...each, path: each.path && resolve(root, each.path) }));
  const plan = planProduct(
    { ...product, sources },
    {
      fileName,
      nowSeconds: now().unixSeconds,
      hdusOf: (path) => files.hdusOf(path),
      warn: (message) => warnings.add(warnings.size < MAX_WARNINGS ? message : "further keywords are left out too"),
    },
  );
  let hdus = 0;
  let end = 0;
  const append = (chunk: Uint8Array): void => {
    write(chunk, end);
    end += chunk.length;
  };
  try {
    for (const { cards, data } of plan) {
      // The header has the sum of the data, so it is written after them.
      const start = end;
      end += paddedToBlock(cards.join("").length + CLOSING_CARDS * CARD_BYTES);
      write(encodeSealedHeader(cards, data ? files.readData(data.path, data.hdu, append) : 0), start);
      hdus++;
    }
  } finally {
    files.close();
  }
  return { hdus, bytes: end, warnings: [...warnings] };
}

/** Writes the product and syncs it. It blocks, and leaves a draft that has failed for the caller to remove. */
export function mergeProduct(job: MergeJob): MergeReport {
  if (job.draft === undefined) return copyProduct(job, () => {});
  let draft: Draft | undefined;
  try {
    draft = new Draft(job.draft);
    const report = copyProduct(job, draft.write);
    draft.sync();
    return report;
  } catch (error) {
    throw codeOf(error) ? new UserError(`cannot write the product: ${fileProblemOf(error)}`) : error;
  } finally {
    draft?.close();
  }
}
