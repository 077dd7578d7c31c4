export type { BayerPattern } from "./base/bayer.js";
export { ParamError, UserError } from "./base/errors.js";
export type { Frame, WritableFrame } from "./base/frame.js";
export type { ChipPlace, ComingFrames, FrameLayout, Position } from "./base/geometry.js";
export type { Logger } from "./base/logger.js";
export type { FrameCopy, FrameShape, Orientation, PixelArray, PixelType } from "./base/pixels.js";
export type { FileKind } from "./base/protocol/rec-status.js";
export type { RecipeView } from "./base/protocol/recipe-view.js";
export { z } from "./base/zod.js";
export { type FitsContent, type ImageToWrite, readFits, writeFits } from "./fits/whole-files.js";
export { connect, type RunningApplication, type StartOptions, startApplication } from "./library.js";
export type { AnyNodes, Camera, ConnectOptions, NodeSet } from "./opcua/client/camera.js";
export type { Nodes as EnvisionNodes } from "./opcua/namespace/envision-nodes.js";
export type { Action, ActionOutcome, FrameActionContext } from "./plugin/actions.js";
export {
  type Adapter,
  type AdapterContext,
  type AdapterDefiner,
  type AdapterReports,
  adapterDefinerFor,
  type BoundAdapter,
  type CameraInfo,
  type CameraSetup,
  type ConfigurationHooks,
  type Device,
  type DeviceParameter,
  type DeviceParameterHooks,
  type DeviceValue,
  defineAdapter,
  type FrameLoans,
  type FrameOutcome,
  type TakenSetup,
} from "./plugin/adapter.js";
export type { MethodLabel, Value, VariableLabel } from "./plugin/bindings.js";
export { fileListParam, fileParam, fixedParam, secretParam } from "./plugin/params.js";
export type { ParamsOf, PluginContext, StageContext } from "./plugin/plugin.js";
export type { CameraRecord, Provenance, RecipeRecord, Setting } from "./plugin/provenance.js";
export {
  definePublisher,
  type Publisher,
  type PublisherContext,
  type RecorderHooks,
  type RecordingEstimate,
  type RecordingSession,
  type ResultTable,
  type WarmUpHooks,
} from "./plugin/publisher.js";
export { defineRecipe, type Recipe, type RecipeContext } from "./plugin/recipe.js";
export { type FrameStream, type ReceiveOptions, receive } from "./receiver/receive.js";
export { defineFileRecorder } from "./recorder/define.js";
export type { FileContent, FileFormat, FrameRow, RecordedFile } from "./recorder/format.js";
