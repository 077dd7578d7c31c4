// The one way to zod. Every worker loads it, so the build joins its hundred files into this one.
export { z } from "zod";
