export const MAX_PRIORITY = 4;
export const MAX_SHELF_SECONDS = 86_400;

/** One alarm as `alarms.List` gives it. */
export interface AlarmStatus {
  /** With dots between its parts. */
  name: string;
  description: string;
  /** From 1 to 4, which is the most urgent. */
  priority: number;
  builtIn: boolean;
  active: boolean;
  /** False from when it is raised until an operator acknowledges it, even if it has cleared meanwhile. */
  acknowledged: boolean;
  /** When its shelf ends, in Unix seconds, or 0 if it is not shelved. */
  shelvedUntil: number;
  /** What raised it last. */
  cause: string;
  /** When it was last raised or cleared, in Unix seconds, or 0 if it never was. */
  time: number;
  /** How often it has been raised. */
  count: number;
}

/** The value of the alarm's node, in ESO's words. */
export function levelOf({ active, priority }: AlarmStatus): string {
  return active ? `PRIO_${priority}` : "NOMINAL";
}

/** Whether an operator still has to see it. */
export function isRetained({ active, acknowledged }: AlarmStatus): boolean {
  return active || !acknowledged;
}

/** What a front needs in order to show alarms and pass on what operators do with them. */
export interface AlarmDesk {
  readonly all: AlarmStatus[];
  acknowledge(name: string): void;
  /** 0 seconds end the shelf. With `endsWhenClear` it also ends when the alarm next clears. */
  shelve(name: string, seconds: number, endsWhenClear?: boolean): void;
  on(event: "change", listener: (changed: AlarmStatus[]) => void): unknown;
  on(event: "list", listener: () => void): unknown;
}
