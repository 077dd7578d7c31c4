import { type FrameLayout, UserError } from "envision-fgf";

export function checkShowsChip({ orientation }: Pick<FrameLayout, "orientation">): void {
  if (!orientation)
    throw new UserError("its frames are no images of the chip; put it before the recipe that makes them");
}
