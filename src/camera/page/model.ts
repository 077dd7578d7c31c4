// Ways to find things in the server's model and in its values.

import type { GridView, StarView } from "../../base/protocol/recipe-view.js";
import type { Model, StageInfo, Update } from "../site/protocol.js";

export type Values = Update["values"];
export type StarStage = StageInfo & { view: { star: StarView } };
export type GridStage = StageInfo & { view: { grid: GridView } };

export function nodeOf(stage: StageInfo, name: string): string {
  return `pipe.${stage.path}.${name}`;
}

export function stagesOf({ pipelines }: Model): StageInfo[] {
  return pipelines.flatMap(({ stages }) => stages);
}

export function pipelineOf({ path }: StageInfo): string {
  return path.split(".")[0];
}

export function isEnabled(stage: StageInfo, values: Values): boolean {
  return values[nodeOf(stage, "enabled")] === true && values[`pipe.${pipelineOf(stage)}.enabled`] === true;
}

/** NaN for one that is unset, or not declared. */
export function numberOf(stage: StageInfo, name: string | undefined, values: Values): number {
  const value = name === undefined ? undefined : values[nodeOf(stage, name)];
  return typeof value === "number" ? value : Number.NaN;
}

export const hasStar = (stage: StageInfo): stage is StarStage => stage.view?.star !== undefined;
export const hasGrid = (stage: StageInfo): stage is GridStage => stage.view?.grid !== undefined;
