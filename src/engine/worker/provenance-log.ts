import { FitsFile } from "../../fits/input/fits-file.js";
import type { Slot } from "../../frames/slot.js";
import type { CameraRecord, Provenance, RecipeRecord } from "../../plugin/provenance.js";
import type { ProvenanceNote } from "../shared/commands.js";
import type { ResultColumns } from "../shared/wiring.js";

/** How many changes back a frame can be and still be described. Only a pre-trigger history is ever that old. */
const MAX_RECORDS = 1000;

function dataSumOf(path: string, onProgress: () => void): number | undefined {
  let file: FitsFile | undefined;
  try {
    file = new FitsFile(path);
    return file.sumData(onProgress);
  } catch {
    // A recipe may read other kinds of file.
    return undefined;
  } finally {
    file?.close();
  }
}

/** A recorder's knowledge of how its frames were made. Each frame carries the revision of each recipe's settings. */
export class ProvenanceLog {
  readonly #recipes: Map<number, RecipeRecord>[];
  readonly #cameras: { firstNumber: number; camera: CameraRecord | undefined; unit: string }[] = [];
  /** What `#current` was made from. */
  readonly #revisions: Float64Array;
  #notesHeard = 0;
  #notesMade: Float64Array = new Float64Array(1);
  #cameraEntry: unknown;
  #current: Provenance | undefined;

  /** `onProgress` is called while a long file is summed. */
  constructor(
    private readonly columns: readonly ResultColumns[],
    private readonly onProgress: () => void,
  ) {
    this.#recipes = columns.map(() => new Map());
    this.#revisions = new Float64Array(columns.length);
  }

  /** Whether the main thread has notes that have not come yet. No frame is to be described meanwhile. */
  get isBehind(): boolean {
    return this.#notesHeard < this.#notesMade[0];
  }

  add(notes: readonly ProvenanceNote[], count: number, made: Float64Array): void {
    this.#notesHeard = count;
    this.#notesMade = made;
    for (const note of notes) {
      if (note.source === "camera") this.#noteCamera(note.firstNumber, note.camera, note.unit);
      else this.#noteRecipe(note.source, note.revision, note.record);
    }
  }

  #noteRecipe(index: number, revision: number, record: RecipeRecord): void {
    const records = this.#recipes[index];
    const former = [...records.values()].at(-1);
    // A recipe reads a file only when its path is new, so that is when it is summed.
    const files = record.files.map(
      ({ path }) =>
        former?.files.find((file) => file.path === path) ?? { path, dataSum: dataSumOf(path, this.onProgress) },
    );
    records.set(revision, { ...record, files });
    const [oldest] = records.keys();
    if (records.size > MAX_RECORDS) records.delete(oldest);
  }

  #noteCamera(firstNumber: number, camera: CameraRecord | undefined, unit: string): void {
    if (this.#cameras.at(-1)?.firstNumber === firstNumber) this.#cameras.pop();
    if (this.#cameras.push({ firstNumber, camera, unit }) > MAX_RECORDS) this.#cameras.shift();
  }

  /** The same object as for the frame before, unless something has changed. */
  of({ cameraNumber, results }: Slot): Provenance {
    const { columns } = this;
    let place = this.#cameras.length - 1;
    while (place > 0 && this.#cameras[place].firstNumber > cameraNumber) place--;
    let isSame = this.#cameras[place] === this.#cameraEntry;
    for (let index = 0; index < columns.length; index++) {
      const revision = results[columns[index].firstColumn + columns[index].names.length];
      isSame &&= revision === this.#revisions[index];
      this.#revisions[index] = revision;
    }
    if (!isSame || !this.#current) this.#current = this.#compile(place);
    return this.#current;
  }

  #compile(place: number): Provenance {
    this.#cameraEntry = this.#cameras[place];
    const { camera, unit: cameraUnit = "" } = this.#cameras[place] ?? {};
    const recipes = this.#recipes.map((records, index) => records.get(this.#revisions[index]));
    const unit = recipes.reduce(
      (before, recipe) => (!recipe ? "" : recipe.enabled ? (recipe.unit ?? before) : before),
      cameraUnit,
    );
    return { camera, recipes, unit };
  }
}
