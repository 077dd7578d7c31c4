// Shows each alarm as a condition of OPC UA's AlarmConditionType.
import { type AlarmDesk, type AlarmStatus, isRetained, MAX_SHELF_SECONDS } from "../../base/protocol/alarm-status.js";
import {
  type AddressSpace,
  type CallMethodRequest,
  DataType,
  DataValue,
  type ISessionContext,
  type LocalizedText,
  NodeId,
  type StatusCode,
  StatusCodes,
  type UAAlarmConditionEx,
  type UAObject,
  type UAVariable,
} from "../node-opcua.js";
import { isRefresh, refresh } from "./refresh.js";

/** OPC UA's severity, from 1 to 1000, by priority. */
const SEVERITIES = [100, 300, 500, 700, 900];
/** A condition has some fifty nodes and takes milliseconds to make, so clients are served between two of them. */
const BUILD_PAUSE_MS = 10;
const SHELVING_PARTS = ["", ".UnshelveTime", ".TimedShelve", ".OneShotShelve", ".Unshelve"];

interface Condition {
  node: UAAlarmConditionEx;
  status: AlarmStatus;
  isOneShot: boolean;
  /** What its last event said. */
  told: string;
}

function stateOf({ active, acknowledged, shelvedUntil, count, priority }: AlarmStatus): string {
  return JSON.stringify([active, acknowledged, shelvedUntil, count, priority]);
}

function needsAttention(status: AlarmStatus): boolean {
  return isRetained(status) || status.shelvedUntil > 0;
}

export class Conditions {
  readonly #conditions = new Map<string, Condition>();
  /** The conditions by their own node ids and by those of their shelving states, since clients call either. */
  readonly #byNodeId = new Map<string, Condition>();
  readonly #source: UAObject;
  #timer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(
    private readonly addressSpace: AddressSpace,
    private readonly desk: AlarmDesk,
    sourceName: string,
  ) {
    const { server } = addressSpace.rootFolder.objects;
    addressSpace.installAlarmsAndConditionsService();
    this.#source = addressSpace.getOwnNamespace().addObject({
      nodeId: "s=:alarms",
      browseName: "Alarms",
      displayName: sourceName,
      componentOf: server,
      eventSourceOf: server,
      eventNotifier: 1,
    });
    desk.on("list", () => this.#renew());
    desk.on("change", (changed) => {
      for (const { name } of this.#isClosed ? [] : changed) this.#tell(this.#conditions.get(name));
    });
    this.#renew();
  }

  /**
   * Serves a call of a condition's method, or gives undefined for any other call. node-opcua's own methods would keep
   * a state beside the alarm's, drop an active alarm from refreshes once it is acknowledged, and shelve without an event.
   */
  call(request: CallMethodRequest, context: ISessionContext): StatusCode | undefined {
    const { objectId, methodId, inputArguments } = request;
    if (isRefresh(methodId))
      return refresh(request, context, this.addressSpace.rootFolder.objects.server, () => this.#resend());
    const condition = this.#byNodeId.get(objectId.toString());
    const method = this.addressSpace.findNode(methodId)?.browseName.name;
    if (!condition) return undefined;
    const user = context.getUserName();
    const [first, second] = inputArguments ?? [];
    if (method === "Acknowledge" || method === "AddComment") {
      if (first?.dataType !== DataType.ByteString || second?.dataType !== DataType.LocalizedText)
        return StatusCodes.BadInvalidArgument;
      return this.#comment(condition, first.value, second.value, user, method === "Acknowledge");
    }
    if (method === "TimedShelve")
      return first?.dataType === DataType.Double
        ? this.#shelve(condition, first.value / 1000, false)
        : StatusCodes.BadInvalidArgument;
    if (method === "OneShotShelve") return this.#shelve(condition, MAX_SHELF_SECONDS, true);
    if (method === "Enable") return StatusCodes.BadConditionAlreadyEnabled;
    if (method !== "Unshelve") return method === "Disable" ? StatusCodes.BadNotSupported : StatusCodes.BadMethodInvalid;
    if (condition.status.shelvedUntil === 0) return StatusCodes.BadConditionNotShelved;
    this.desk.shelve(condition.status.name, 0);
    return StatusCodes.Good;
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
  }

  #resend(): void {
    for (const { node, status } of this.#conditions.values())
      if (needsAttention(status)) node.raiseConditionEvent(node.currentBranch(), false);
  }

  #comment(
    condition: Condition,
    eventId: Buffer | null,
    comment: LocalizedText | null,
    user: string,
    acknowledges: boolean,
  ): StatusCode {
    const branch = condition.node.currentBranch();
    if (!eventId || !branch.getEventId()?.equals(eventId)) return StatusCodes.BadEventIdUnknown;
    if (acknowledges && condition.status.acknowledged) return StatusCodes.BadConditionBranchAlreadyAcked;
    if (comment?.text) branch.setComment(comment);
    branch.setClientUserId(user);
    condition.told = "";
    if (acknowledges) this.desk.acknowledge(condition.status.name);
    else this.#tell(condition);
    return StatusCodes.Good;
  }

  #shelve(condition: Condition, seconds: number, isOneShot: boolean): StatusCode {
    if (!(seconds > 0 && seconds <= MAX_SHELF_SECONDS)) return StatusCodes.BadShelvingTimeOutOfRange;
    if (condition.status.shelvedUntil > 0 && condition.isOneShot === isOneShot)
      return StatusCodes.BadConditionAlreadyShelved;
    condition.isOneShot = isOneShot;
    this.desk.shelve(condition.status.name, seconds, isOneShot);
    return StatusCodes.Good;
  }

  #renew(): void {
    if (this.#isClosed) return;
    const kept = new Set(this.desk.all);
    for (const condition of this.#conditions.values()) {
      if (kept.has(condition.status)) this.#tell(condition);
      else this.#remove(condition);
    }
    this.#timer ??= setTimeout(() => this.#buildNext()).unref();
  }

  #remove(condition: Condition): void {
    const { node, status } = condition;
    // Clients keep showing a condition until an event says that it is no longer retained.
    if (needsAttention(status))
      this.#tell({ ...condition, status: { ...status, active: false, acknowledged: true, shelvedUntil: 0 } });
    for (const part of [node, node.shelvingState]) this.#byNodeId.delete(String(part?.nodeId));
    this.#conditions.delete(status.name);
    this.addressSpace.deleteNode(node.nodeId);
  }

  #buildNext(): void {
    const missing = this.desk.all.filter(({ name }) => !this.#conditions.has(name));
    const status = missing.find(needsAttention) ?? missing[0];
    if (status) this.#build(status);
    this.#timer = status && setTimeout(() => this.#buildNext(), BUILD_PAUSE_MS).unref();
  }

  #build(status: AlarmStatus): void {
    const node = this.addressSpace.getOwnNamespace().instantiateAlarmCondition("AlarmConditionType", {
      // No name has a colon, so neither this id nor those of its parts can be another node's.
      nodeId: `s=:alarms:${status.name}:`,
      browseName: status.name,
      conditionName: status.name,
      componentOf: this.#source,
      conditionSource: this.#source,
      inputNode: new NodeId(),
      maxTimeShelved: 1000 * MAX_SHELF_SECONDS,
      optionals: SHELVING_PARTS.map((part) => `ShelvingState${part}`),
    });
    const branch = node.currentBranch();
    node.setSourceName(this.#source.displayName[0].text ?? "");
    branch.setAckedState(true);
    const shelving = node.shelvingState as NonNullable<typeof node.shelvingState>;
    shelving.setState("Unshelved");
    const timestamped_get = (): DataValue => {
      const leftMs = Math.max(0, 1000 * status.shelvedUntil - Date.now());
      return new DataValue({ value: { dataType: DataType.Double, value: leftMs } });
    };
    (shelving.unshelveTime as UAVariable).bindVariable({ timestamped_get }, true);
    const condition = { node, status, isOneShot: false, told: needsAttention(status) ? "" : stateOf(status) };
    this.#conditions.set(status.name, condition);
    for (const part of [node, node.shelvingState]) this.#byNodeId.set(String(part?.nodeId), condition);
    this.#tell(condition);
  }

  /** Raises an event if the alarm is no longer as the last one said. */
  #tell(condition: Condition | undefined): void {
    if (!condition || condition.told === stateOf(condition.status)) return;
    const { node, status } = condition;
    condition.told = stateOf(status);
    condition.isOneShot &&= status.shelvedUntil > 0;
    const shelf = status.shelvedUntil === 0 ? "Unshelved" : condition.isOneShot ? "OneShotShelved" : "TimedShelved";
    if (node.shelvingState?.getCurrentState() !== shelf) node.shelvingState?.setState(shelf);
    const branch = node.currentBranch();
    branch.setActiveState(status.active);
    branch.setAckedState(status.acknowledged);
    const words = [status.description || status.name, status.active ? status.cause : "not active"];
    node.raiseNewCondition({
      message: words.join(": "),
      severity: SEVERITIES[status.priority],
      retain: needsAttention(status),
    });
  }
}
