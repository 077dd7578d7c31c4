import type { FrameShape } from "../../base/pixels.js";
import { Random } from "../../base/random.js";
import type { Arena } from "../../kernels/arena.js";
import { Chip } from "./chip.js";
import type { PhotonSettings } from "./params.js";
import { type Target, View } from "./view.js";

/**
 * A target, and the chip that it shines on. Its time goes by a period with each exposure, and not by a clock, so that
 * the same commands give the same frames.
 */
export class PhotonCamera<Kind extends Target = Target> {
  readonly chip: Chip;
  readonly target: Kind;
  periodSeconds = 0;
  /** The share of the light that arrives, as a mean over the exposure. */
  transmission = 1;
  readonly #view = new View();
  /** What drift, rotation and wind have added up to. */
  readonly #moved = { x: 0, y: 0, degrees: 0, subapertures: 0 };
  #random = new Random(0);

  /** The owner may change `settings`, and then calls `chip.configure`. */
  constructor(
    arena: Arena,
    shape: FrameShape,
    private readonly settings: Readonly<PhotonSettings>,
    TargetKind: new (arena: Arena, chip: Chip, settings: Readonly<PhotonSettings>) => Kind,
  ) {
    this.chip = new Chip(arena, shape, settings);
    this.target = new TargetKind(arena, this.chip, settings);
    this.restart(0);
    this.#place();
  }

  /** Each `number` gives other noise. The target stays where it is. */
  restart(number: number): void {
    this.#random = new Random(new Random(this.settings.seed).bits() + new Random(~number).bits());
    this.chip.reseed(this.#random);
  }

  /** Takes one exposure, and writes its frame to `address`. */
  expose(address: number): void {
    const { chip, settings } = this;
    this.#place();
    if (settings.lamp === 0 && this.transmission > 0) this.target.shine();
    chip.evenPhotons = (settings.lamp > 0 ? settings.lamp : settings.sky) * this.#view.litSeconds;
    chip.readOut(address);
    this.skip();
  }

  /** Lets the time of one exposure pass. */
  skip(): void {
    const { settings, periodSeconds } = this;
    const moved = this.#moved;
    moved.x += settings.drift_x * periodSeconds;
    moved.y += settings.drift_y * periodSeconds;
    moved.degrees += settings.rotation * periodSeconds;
    moved.subapertures += settings.wind * periodSeconds;
  }

  #place(): void {
    const { settings } = this;
    const view = this.#view;
    const moved = this.#moved;
    const jitter = this.#random.normalPair();
    view.shiftX = settings.offset_x + moved.x + settings.jitter * jitter.x;
    view.shiftY = settings.offset_y + moved.y + settings.jitter * jitter.y;
    view.angleDegrees = moved.degrees;
    view.blown = moved.subapertures;
    view.litSeconds = this.chip.exposureSeconds * this.transmission;
    this.target.place(view);
  }
}
