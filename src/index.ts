import type { CameraClient } from "./opcua/client.js";

export { z } from "zod";
export { UserError } from "./base/errors.js";
export type { Logger } from "./base/logger.js";
export type { FrameShape, PixelArray, PixelType } from "./base/pixels.js";
export type { Frame, WritableFrame } from "./frames/frame.js";
export type { AnyNodes, Camera, NodeSet } from "./opcua/camera.js";
export {
  type Adapter,
  type AdapterContext,
  type AdapterDefiner,
  adapterDefinerFor,
  type BoundAdapter,
  type CameraInfo,
  type CameraSetup,
  type Device,
  type DeviceParameter,
  type DeviceValue,
  defineAdapter,
  type TakenSetup,
} from "./plugin/adapter.js";
export type { MethodLabel, Value, VariableLabel } from "./plugin/bindings.js";
export { fileParam, ParamError } from "./plugin/params.js";
export type { ParamsOf, PluginContext, StageContext } from "./plugin/plugin.js";
export {
  definePublisher,
  type Publisher,
  type PublisherContext,
  type RecordingEstimate,
  type RecordingSession,
} from "./plugin/publisher.js";
export { defineRecipe, type Recipe, type RecipeContext } from "./plugin/recipe.js";
export type { CameraClient };

/** Connects to an ENVision camera, ours or another, at `opc.tcp://HOST:PORT`. */
export async function connect(url: string): Promise<CameraClient> {
  // Only now: node-opcua takes most of a second to load, and every plugin imports this file.
  return (await import("./opcua/client.js")).CameraClient.connect(url);
}
