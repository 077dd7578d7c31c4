// How a frame was made, for the publishers that record it. All text in it is fit to be shown: it holds no secret.
import type { z } from "../base/zod.js";
import { isFileParam, isSecretParam } from "./params.js";
import type { ParamShape } from "./plugin.js";

export type Setting = [name: string, value: string];

export interface CameraRecord {
  adapter: string;
  address: string;
  frameRateHz: number;
  chip: { width: number; height: number };
  /** What the configuration set, and what has been written to the camera since, in order. */
  properties: Setting[];
  writes: Setting[];
  /** How many writes there have been in all. The list has only the latest of them. */
  writeCount: number;
}

export interface RecipeRecord {
  name: string;
  adapter: string;
  enabled: boolean;
  /** Whether it makes frames or changes their pixels. */
  makesPixels: boolean;
  params: Setting[];
  /** The files that it reads. A FITS file has the DATASUM of its image. */
  files: { path: string; dataSum?: number }[];
  /** The unit of its pixels: undefined where that is the input's, and "" where it is unknown. */
  unit: string | undefined;
}

export interface Provenance {
  /** Undefined where the frames come from files that say this themselves. */
  camera: CameraRecord | undefined;
  /** In their order, the disabled ones too. One is undefined if its parameters have changed too often to be known. */
  recipes: (RecipeRecord | undefined)[];
  /** The unit of the pixels, or "" if it is unknown. */
  unit: string;
}

const SECRET_NAME = /pass(word|wd|phrase)|secret|token|credential|api_?key/i;

export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name);
}

/** Takes the user, the password and secret query values out of each URL in a text. */
export function withoutCredentials(text: string): string {
  // People write any character in a password, so one that does not look like a port reaches to the last @.
  return text
    .replace(/(:\/\/)[^\s/:@]*:(?!\d+[/?#])\S*@/g, "$1")
    .replace(/(:\/\/)[^\s/?#]*@/g, "$1")
    .replace(/([?&;])([\w-]+)=[^\s&;]*/g, (whole, mark, name) => (isSecretName(name) ? `${mark}${name}=` : whole));
}

/** A setting without a schema counts as secret if its name says so. */
export function publicSettings(settings: Iterable<[string, unknown]>, shape: ParamShape = {}): Setting[] {
  const isSecret = (name: string): boolean =>
    Object.hasOwn(shape, name) ? isSecretParam(shape[name]) : isSecretName(name);
  return [...settings]
    .filter(([name, value]) => value !== undefined && !isSecret(name))
    .map(([name, value]) => [name, withoutCredentials(String(value))]);
}

export function filesAmong(params: Record<string, unknown>, shape: Record<string, z.ZodType> = {}): string[] {
  return Object.entries(shape).flatMap(([name, schema]) =>
    isFileParam(schema) && !isSecretParam(schema) && params[name] ? [String(params[name])] : [],
  );
}
