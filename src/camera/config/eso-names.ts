import type { PluginKind } from "../../plugin/loading.js";

/** Keys for ESO's middleware and databases. They may stand anywhere, and mean nothing here. */
export const INFRASTRUCTURE_KEYS: ReadonlySet<string> = new Set([
  "req_endpoint",
  "pub_endpoint",
  "db_timeout",
  "req_timeout",
  "scxml",
  "log_properties",
  "dictionaries",
  "oldb_prefix",
  "metadata_map",
  "rec_hist_expiration",
  "ddt_id",
  "ddt_broker",
]);

export const DDT_RATE_KEY = "ddt_max_rate";

export function ourKeyOf(key: string): string {
  return key.toLowerCase() === DDT_RATE_KEY ? "max_rate" : key;
}

/** Our plugins, by the last part of the name of ESO's class. */
const CLASSES: Record<PluginKind, Record<string, string>> = {
  adapter: { comadptsim: "simulator", comadptaravis: "aravis", comadptrtms: "rtms", comadptenvision: "envision" },
  recipe: { recipebase: "none" },
  publisher: { pubbase: "none", pubfits: "fits", pubrtms: "rtms", pubddt: "live" },
};

export function builtInNameOf(kind: PluginKind, adapter: string): string {
  const lower = adapter.trim().toLowerCase();
  const className = lower.split("::").at(-1) ?? "";
  return Object.hasOwn(CLASSES[kind], className) ? CLASSES[kind][className] : lower;
}

export function isDdt(adapter: string): boolean {
  return /(^|::)PubDdt$/i.test(adapter.trim());
}

/** The adapter that suits a device which names only its protocol or its SDK. */
export function adapterOfProtocol(protocolOrSdk: string): string | undefined {
  if (/envision|opc.?ua/i.test(protocolOrSdk)) return "envision";
  if (/rtms|mudpi/i.test(protocolOrSdk)) return "rtms";
  if (/aravis|gig.?e|genicam|usb3/i.test(protocolOrSdk)) return "aravis";
  return /^sim/i.test(protocolOrSdk) ? "simulator" : undefined;
}
