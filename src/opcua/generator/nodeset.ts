import {
  type ArgumentSpec,
  CAMERA_NAMESPACE_URI,
  descriptionOf,
  type MethodSpec,
  type Namespace,
  nameOf,
  parentOf,
  type VariableSpec,
} from "../namespace/nodes.js";
import { parseQualifiedName } from "../namespace/text-forms.js";
import { formatValue, type ScalarType, wrapToType } from "../namespace/values.js";
import { GENERATED_NOTICE } from "./nodes.js";
import { element } from "./xml.js";

const ACCESS_LEVELS = { Read: 1, Write: 2, ReadWrite: 3 };

/** The numbers that OPC UA gives its own nodes. */
const STANDARD_IDS = {
  ...{ Boolean: 1, SByte: 2, Byte: 3, Int16: 4, UInt16: 5, Int32: 6, UInt32: 7, Int64: 8, UInt64: 9 },
  ...{ Float: 10, Double: 11, String: 12, DateTime: 13, Guid: 14, ByteString: 15, XmlElement: 16 },
  ...{ NodeId: 17, ExpandedNodeId: 18, StatusCode: 19, QualifiedName: 20, LocalizedText: 21 },
  ...{ Organizes: 35, HasTypeDefinition: 40, HasProperty: 46, HasComponent: 47 },
  ...{ BaseObjectType: 58, BaseDataVariableType: 63, PropertyType: 68, Objects: 85, Argument: 296, ArgumentXml: 297 },
};

type StandardName = keyof typeof STANDARD_IDS;

const standardId = (name: StandardName): string => `i=${STANDARD_IDS[name]}`;
/** In the file our namespace is 1, whatever index a server then gives it. */
const idOf = (fullPath: string): string => `ns=1;s=${fullPath}`;

export function nodeSetXml({ root, nodes }: Namespace): string {
  const groups = new Set<string>();
  const groupsDownTo = (path: string): string[] => {
    if (!path || groups.has(path)) return [];
    groups.add(path);
    return [
      ...groupsDownTo(parentOf(path)),
      ...node("UAObject", path, "", reference("HasTypeDefinition", standardId("BaseObjectType"))),
    ];
  };
  const body = nodes.flatMap((spec, index) => {
    const path = `${root}.${spec.path}`;
    return [
      ...groupsDownTo(parentOf(path)),
      ...(spec.kind === "variable" ? variable(path, spec) : method(path, spec, index)),
    ];
  });
  const base = element("RequiredModel", "", { ModelUri: "http://opcfoundation.org/UA/" });
  const nodeSet = element(
    "UANodeSet",
    [
      ...element("NamespaceUris", element("Uri", CAMERA_NAMESPACE_URI)),
      ...element("Models", element("Model", base, { ModelUri: CAMERA_NAMESPACE_URI })),
      ...body,
    ],
    { xmlns: "http://opcfoundation.org/UA/2011/03/UANodeSet.xsd" },
  );
  return ['<?xml version="1.0" encoding="utf-8"?>', `<!-- ${GENERATED_NOTICE} -->`, ...nodeSet, ""].join("\n");
}

function reference(type: StandardName, target: string, direction?: "inverse"): string[] {
  return element("Reference", target, { ReferenceType: standardId(type), IsForward: direction && "false" });
}

function node(
  tag: string,
  path: string,
  description: string,
  references: string[],
  attributes: object = {},
  value: string[] = [],
): string[] {
  const parent = parentOf(path) ? idOf(parentOf(path)) : undefined;
  const toParent = reference(parent ? "HasComponent" : "Organizes", parent ?? standardId("Objects"), "inverse");
  return element(
    tag,
    [
      ...element("DisplayName", nameOf(path)),
      ...(description ? element("Description", description) : []),
      ...element("References", [...toParent, ...references]),
      ...value,
    ],
    { NodeId: idOf(path), BrowseName: `1:${nameOf(path)}`, ParentNodeId: parent, ...attributes },
  );
}

function variable(path: string, spec: VariableSpec): string[] {
  const level = ACCESS_LEVELS[spec.access];
  const attributes = { DataType: standardId(spec.type), AccessLevel: level, UserAccessLevel: level };
  const content = encodeValue(spec);
  const definition = reference("HasTypeDefinition", standardId("BaseDataVariableType"));
  return node(
    "UAVariable",
    path,
    descriptionOf(spec),
    definition,
    attributes,
    content === undefined ? [] : valueOfType(spec.type, content),
  );
}

function valueOfType(type: ScalarType | "ListOfExtensionObject", content: string | string[]): string[] {
  return element("Value", element(type, content, { xmlns: "http://opcfoundation.org/UA/2008/02/Types.xsd" }));
}

function encodeValue({ type, value }: VariableSpec): string | string[] | undefined {
  // A standard node that was given another type keeps the engine's number, which the server wraps like this.
  const text =
    value instanceof Date ? value.toJSON() : formatValue(typeof value === "number" ? wrapToType(type, value) : value);
  switch (type) {
    case "ByteString":
      return Buffer.from(value as Uint8Array).toString("base64");
    case "Float":
    case "Double":
      return text.replace("Infinity", "INF");
    case "Guid":
      return element("String", text);
    case "LocalizedText":
      return element("Text", text);
    // A namespace index in the file is one of the file's own table, where a running server's has no meaning.
    case "NodeId":
      return text.startsWith("ns=") ? undefined : element("Identifier", text);
    case "QualifiedName": {
      const parts = parseQualifiedName(text);
      return parts?.namespaceIndex === 0
        ? [...element("NamespaceIndex", "0"), ...element("Name", parts.name)]
        : undefined;
    }
    // An XmlElement would have to go in as markup, and the other two are rare enough for a loader to lack them.
    case "XmlElement":
    case "ExpandedNodeId":
    case "StatusCode":
      return undefined;
    default:
      return text;
  }
}

/** The argument lists have numbers for ids, which no path can clash with. */
function method(path: string, spec: MethodSpec, index: number): string[] {
  const lists = [
    { name: "InputArguments", id: `ns=1;i=${2 * index + 1}`, specs: spec.inputs },
    { name: "OutputArguments", id: `ns=1;i=${2 * index + 2}`, specs: spec.outputs },
  ].filter(({ specs }) => specs.length > 0);
  const properties = lists.flatMap(({ name, id, specs }) =>
    element(
      "UAVariable",
      [
        ...element("DisplayName", name),
        ...element("References", [
          ...reference("HasProperty", idOf(path), "inverse"),
          ...reference("HasTypeDefinition", standardId("PropertyType")),
        ]),
        ...valueOfType("ListOfExtensionObject", specs.flatMap(argument)),
      ],
      {
        NodeId: id,
        BrowseName: name,
        ParentNodeId: idOf(path),
        DataType: standardId("Argument"),
        ValueRank: 1,
        ArrayDimensions: specs.length,
      },
    ),
  );
  const references = lists.flatMap(({ id }) => reference("HasProperty", id));
  return [...node("UAMethod", path, descriptionOf(spec), references), ...properties];
}

function argument({ name, type, description }: ArgumentSpec): string[] {
  const fields = [
    ...element("Name", name),
    ...element("DataType", element("Identifier", standardId(type))),
    ...element("ValueRank", "-1"),
    ...(description ? element("Description", element("Text", description)) : []),
  ];
  return element("ExtensionObject", [
    ...element("TypeId", element("Identifier", standardId("ArgumentXml"))),
    ...element("Body", element("Argument", fields)),
  ]);
}
