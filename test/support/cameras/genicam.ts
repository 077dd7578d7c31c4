// GenICam descriptions of cameras, over the registers of Aravis's fake camera.

const MONO = { Mono8: 0x01080001, Mono16: 0x01100007 };

export const register = (tag, name, address, length = 4, more = "") =>
  `<${tag} Name="${name}"><Address>${address}</Address>${more}<Length>${length}</Length><AccessMode>RW</AccessMode>
  <pPort>Device</pPort>${tag === "IntReg" ? "<Endianess>BigEndian</Endianess>" : ""}</${tag}>`;

/** With a `selector`, each of its values has a register of its own, 0x20 after the one before. */
export const feature = (tag, name, address, body = "", selector?) =>
  `<${tag} Name="${name}">${body}<pValue>${name}Reg</pValue></${tag}>` +
  register("IntReg", `${name}Reg`, address, 4, selector ? `<pIndex Offset="32">${selector}Reg</pIndex>` : "");

export const integer = (name, address, min, max, step = 1) =>
  feature("Integer", name, address, `<Min>${min}</Min><Max>${max}</Max><Inc>${step}</Inc>`);

export function choice(name, address, entries, body = "", selector?) {
  const entry = ([text, value]) => `<EnumEntry Name="${text}"><Value>${value}</Value></EnumEntry>`;
  return feature("Enumeration", name, address, body + Object.entries(entries).map(entry).join(""), selector);
}

export const flag = (name, address) => feature("Boolean", name, address, "<OnValue>1</OnValue><OffValue>0</OffValue>");

export const exposureTime = (body = "") =>
  feature("Float", "ExposureTime", 0x120, `${body}<Min>10</Min><Max>1000000</Max>`);

/** The fake camera keeps its rate as a period in microseconds. */
export const frameRate = (body = "") =>
  `<Float Name="AcquisitionFrameRate">${body}<pValue>Rate</pValue><Min>1</Min><Max>500</Max></Float>
  <Converter Name="Rate"><FormulaTo>1000000 / FROM</FormulaTo><FormulaFrom>1000000 / TO</FormulaFrom>
  <pValue>Period</pValue></Converter>${register("IntReg", "Period", 0x138)}`;

/** A 640 x 480 chip whose window grows in steps of `lengthStep` and moves in steps of `offsetStep`. */
export function cameraXml(nodes, { formats = MONO, lengthStep = 1, offsetStep = 1, firstAddress = 0 } = {}) {
  const features = [
    register("StringReg", "DeviceVendorName", 0x48, 32),
    register("StringReg", "DeviceModelName", 0x68, 32),
    integer("Width", 0x100, lengthStep, 640, lengthStep),
    integer("Height", 0x104, lengthStep, 480, lengthStep),
    integer("OffsetX", 0x130, 0, 640 - lengthStep, offsetStep),
    integer("OffsetY", 0x134, 0, 480 - lengthStep, offsetStep),
    choice("PixelFormat", 0x128, formats),
    feature("Command", "AcquisitionStart", 0x124, "<CommandValue>1</CommandValue>"),
    feature("Command", "AcquisitionStop", 0x124, "<CommandValue>0</CommandValue>"),
    ...nodes,
  ].join("\n");
  const members = [...features.matchAll(/<(?:Integer|Float|Boolean|Enumeration|Command) Name="(\w+)"/g)];
  return `<?xml version="1.0"?>
<RegisterDescription ModelName="Test" VendorName="Test" SchemaMajorVersion="1" SchemaMinorVersion="0" SchemaSubMinorVersion="1">
  <Category Name="Root">${members.map(([, name]) => `<pFeature>${name}</pFeature>`).join("")}</Category>
  ${features.replace(/(?<=<Address>)\d+/g, (address) => firstAddress + Number(address))}
  <IntSwissKnife Name="PayloadSize"><pVariable Name="W">Width</pVariable><pVariable Name="H">Height</pVariable>
    <pVariable Name="F">PixelFormatReg</pVariable><Formula>(W * H * ((F >> 16) &amp; 255) + 7) / 8</Formula></IntSwissKnife>
  <Port Name="Device"/>
</RegisterDescription>`;
}

/** Its window moves in steps of 8 and grows in steps of 16. It sums up to two columns, and can only average rows. */
export function coarseCameraXml() {
  const nodes = [
    integer("BinningHorizontal", 0x108, 1, 2),
    integer("BinningVertical", 0x10c, 1, 2),
    choice("BinningHorizontalMode", 0x1f4, { Average: 0, Sum: 1 }),
    choice("BinningVerticalMode", 0x1f8, { Average: 0 }),
    exposureTime(),
    register("Register", "Table", 0x400, 8),
  ];
  return cameraXml(nodes, { lengthStep: 16, offsetStep: 8 });
}
