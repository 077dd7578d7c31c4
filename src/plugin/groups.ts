// A plugin's hooks stand in groups by purpose, or as in the first releases directly in the plugin. The engine sees groups.

import { ArgumentError } from "../base/errors.js";
import type { FileKind } from "../base/protocol/rec-status.js";
import { keysOf } from "../base/types.js";
import type { Adapter, ConfigurationHooks, DeviceParameterHooks } from "./adapter.js";
import type { Publisher, RecorderHooks, WarmUpHooks } from "./publisher.js";

/** The keys of objects, so that the compiler sees to it that no hook is missing. */
export const GROUPS = {
  configuration: { checkAddress: 1, sharesFrames: 1 } satisfies Record<keyof ConfigurationHooks, 1>,
  deviceParameters: {
    ...{ read: 1, write: 1, repeatable: 1, scan: 1, beforeWrite: 1, afterWrite: 1, afterRead: 1 },
  } satisfies Record<keyof DeviceParameterHooks, number>,
  recorder: { preTrigger: 1, estimate: 1, updateKeywords: 1 } satisfies Record<keyof RecorderHooks, 1>,
};

/** Each hook keeps its `this`. A plugin may have had a member of its own under the group's name, which does no harm. */
function gather<Group extends object>(
  names: Record<keyof Group, number>,
  plugin: Group,
  group?: Group,
): Partial<Group> {
  const hooks: Partial<Group> = {};
  for (const name of keysOf(names)) {
    for (const owner of [group, plugin]) {
      const hook = owner?.[name];
      if (typeof hook === "function") hooks[name] = hook.bind(owner);
    }
  }
  return hooks;
}

export function configurationHooksOf(adapter: Adapter): ConfigurationHooks {
  return gather<ConfigurationHooks>(GROUPS.configuration, adapter, adapter.configuration);
}

export function deviceParameterHooksOf(adapter: Adapter): DeviceParameterHooks {
  return gather<DeviceParameterHooks>(GROUPS.deviceParameters, adapter, adapter.deviceParameters);
}

export function recorderHooksOf(publisher: Publisher): RecorderHooks {
  return gather<RecorderHooks>(GROUPS.recorder, publisher, publisher.recorder);
}

export function fileKindOf({ recording, recorder }: Publisher): FileKind | undefined {
  const { extension, mediaType } = recorder?.files ?? {};
  return recording && typeof extension === "string" && /^\.\w/.test(extension) ? { extension, mediaType } : undefined;
}

/** How many frames from before RecStart a publisher wants under these parameters. */
export function preTriggerOf(publisher: Publisher, params: Record<string, unknown>): number {
  const frames = recorderHooksOf(publisher).preTrigger?.(params) ?? 0;
  if (Number.isInteger(frames) && frames >= 0) return frames;
  throw new ArgumentError(`its preTrigger gives ${frames}, which is no number of frames`);
}

export function warmUpHooksOf(publisher: Publisher): WarmUpHooks | undefined {
  const { warmUp } = publisher;
  if (typeof warmUp?.begin === "function" && typeof warmUp.end === "function") return warmUp;
  return (
    publisher.rehearse && {
      begin: (context) => publisher.rehearse?.(true, context),
      end: (context) => publisher.rehearse?.(false, context),
    }
  );
}
