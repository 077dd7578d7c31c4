import { UserError } from "../../base/errors.js";
import {
  BrowseDirection,
  browseAll,
  type ClientSession,
  NodeClass,
  type NodeId,
  ObjectIds,
  type ReferenceDescription,
  resolveNodeId,
} from "../node-opcua.js";

const MAX_DEPTH = 16;
const MAX_BROWSED_NODES = 50_000;

export interface RemoteNode {
  kind: "variable" | "method";
  nodeId: NodeId;
  /** The object that a method is called on. */
  parentId: NodeId;
}

interface Branch {
  path: string;
  nodeId: NodeId;
}

/** Walks the objects breadth first, with one request for each level. OPC UA's own Server object is left out. */
async function* walk(session: ClientSession, start: NodeId): AsyncGenerator<[Branch, ReferenceDescription[]]> {
  const seen = new Set<string>();
  let level: Branch[] = [{ path: "", nodeId: start }];
  for (let depth = 0; level.length > 0 && depth < MAX_DEPTH && seen.size < MAX_BROWSED_NODES; depth++) {
    const results = await browseAll(
      session,
      level.map(({ nodeId }) => ({
        nodeId,
        browseDirection: BrowseDirection.Forward,
        referenceTypeId: "HierarchicalReferences",
        includeSubtypes: true,
        resultMask: 0x3f,
      })),
    );
    const next: Branch[] = [];
    for (const [index, branch] of level.entries()) {
      const children = (results[index].references ?? []).filter(
        ({ nodeId }) => !(nodeId.namespace === 0 && nodeId.value === ObjectIds.Server),
      );
      yield [branch, children];
      for (const child of children) {
        if (child.nodeClass !== NodeClass.Object || seen.has(child.nodeId.toString())) continue;
        seen.add(child.nodeId.toString());
        next.push({ path: pathOf(branch, child), nodeId: child.nodeId });
      }
    }
    level = next;
  }
}

/** Some servers give each node its whole dotted path as its name. */
function shortNameOf({ browseName }: ReferenceDescription): string {
  return browseName.name?.split(".").at(-1) ?? "";
}

function pathOf(parent: Branch, child: ReferenceDescription): string {
  return parent.path ? `${parent.path}.${shortNameOf(child)}` : shortNameOf(child);
}

function isNode({ nodeClass }: ReferenceDescription): boolean {
  return nodeClass === NodeClass.Variable || nodeClass === NodeClass.Method;
}

function remoteNodeOf(parent: Branch, { nodeClass, nodeId }: ReferenceDescription): RemoteNode {
  return { kind: nodeClass === NodeClass.Method ? "method" : "variable", nodeId, parentId: parent.nodeId };
}

export interface RemoteCamera {
  root: string;
  nodes: Map<string, RemoteNode>;
}

/** For a server that has no objects for the groups, and whose nodes carry their paths in their ids. */
function cameraByIds(all: RemoteNode[]): RemoteCamera | undefined {
  const idOf = ({ nodeId }: RemoteNode): string => (typeof nodeId.value === "string" ? nodeId.value : "");
  const prefixesOf = (group: RegExp): string[] => all.flatMap((node) => group.exec(idOf(node))?.[1] ?? []);
  const withStat = new Set(prefixesOf(/^(|.*\.)stat\.[^.]+$/));
  const prefix = prefixesOf(/^(|.*\.)ctrl\.[^.]+$/).find((each) => withStat.has(each));
  if (prefix === undefined) return undefined;
  const own = all.filter((node) => idOf(node).startsWith(prefix) && idOf(node) !== prefix);
  return { root: prefix.slice(0, -1), nodes: new Map(own.map((node) => [idOf(node).slice(prefix.length), node])) };
}

/** A kind of server, and the groups by which its root is known. */
export interface ServerKind {
  title: string;
  groups: string[];
}

export const CAMERA: ServerKind = { title: "ENVision camera", groups: ["ctrl", "stat"] };

/** Finds the object that has the kind's groups, and lists what is under it by path. */
export async function browseServer(session: ClientSession, kind: ServerKind): Promise<RemoteCamera> {
  const seen: RemoteNode[] = [];
  for await (const [root, groups] of walk(session, resolveNodeId(ObjectIds.ObjectsFolder))) {
    for (const child of groups.filter(isNode)) seen.push(remoteNodeOf(root, child));
    const names = groups.map(shortNameOf);
    if (!kind.groups.every((group) => names.includes(group))) continue;
    const nodes = new Map<string, RemoteNode>();
    for await (const [branch, children] of walk(session, root.nodeId)) {
      for (const child of children.filter(isNode)) nodes.set(pathOf(branch, child), remoteNodeOf(branch, child));
    }
    return { root: root.path, nodes };
  }
  const camera = kind === CAMERA && cameraByIds(seen);
  if (camera) return camera;
  throw new UserError(
    `the server is no ${kind.title}: it has no ${kind.groups.join(" and ")}, neither as objects nor in its node ids`,
  );
}
