import { definePublisher } from "envision-fgf";

/** Counts frames and does nothing with them, like ESO's PubBase. */
export default definePublisher({ synchronous: true, publish() {} });
