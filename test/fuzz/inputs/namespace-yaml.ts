import { MAX_TEXT_BYTES } from "../../../src/base/input/text-file.js";
import { formatValue, isNumeric, SCALAR_TYPES, zeroOf } from "../../../src/opcua/namespace/values.js";
import type { Dice } from "../dice.js";
import { damageText, longRun, ODD_NUMBERS, ODD_TEXTS } from "./damage.js";

const STANDARD_PATHS = ["ctrl.nWidth", "ctrl.lrExpoTime", "ctrl.nBinX", "stat.lrExpoTime", "Start", "ctrl", "pipe.a"];
const ODD_VALUES = [
  ...["~", "[]", "{}", "[1]", "{ toString: 1 }", "[{ toString: 1 }]", ".inf", "-.inf", ".nan", "0x10", "0o7", "None"],
  ...["!!binary AQI=", "!!set { a }", "!!omap [a: 1]", "!!timestamp 2030-01-31", "!!float 1", "!other x", "*first"],
  ...["2030-02-30", "9999-12-31T23:59:59-12:00", "ns=1;s=a", "nsu=%25;i=1", "1:", "00ff", "Method", "Write", "yes"],
  ...["ifw::fgf::common::CTRL_BIN_X_STR", "ifw::fgf::common::", "shared", "class", "1st"],
];
const YAML_WORDS = [
  "- ",
  "? ",
  ": ",
  "&a ",
  "*a",
  "<<: ",
  "{",
  "}",
  "[",
  "]",
  "\n  ",
  "---\n",
  "%YAML 1.1\n---\n",
  "|\n",
];

/** Each value is odd with the chance `oddness`. At 0 the file is sound. */
export function makeNamespace(dice: Dice, oddness: number): string {
  const odd = (): string =>
    dice.pick([
      () => dice.pick(ODD_VALUES),
      () => dice.pick(ODD_NUMBERS),
      () => dice.pick(SCALAR_TYPES),
      () => JSON.stringify(dice.list(1, 3, () => dice.pick(ODD_TEXTS)).join("a")),
    ])();
  const or = (usual: string): string => (dice.chance(oddness) ? odd() : usual);
  const mapping = (fields: Record<string, string | false>): string => {
    const pairs = Object.entries(fields).flatMap(([key, value]) => (value ? `${key}: ${or(value)}` : []));
    return `{ ${pairs.join(", ")} }`;
  };
  const maybe = (value: string): string | false => dice.chance(0.4) && value;
  const argument = (index: number): string =>
    mapping({ name: `a${index}`, type: dice.pick(SCALAR_TYPES), description: maybe("Text"), optional: maybe("true") });
  const leaf = (name: string): string => {
    const common = { description: maybe("Text"), var_comm_adapter_label: maybe(name) };
    if (dice.chance(0.2)) {
      const [inputs, outputs] = dice.list(2, 2, () => `[${dice.list(0, 3, argument).join(", ")}]`);
      return mapping({ type: "Method", inputs, outputs, ...common });
    }
    const type = dice.pick(dice.chance(0.2) ? (["Float", "Double"] as const) : SCALAR_TYPES);
    const number = String(dice.integer(0, 100) / (type === "Float" || type === "Double" ? 10 : 1));
    const range = isNumeric(type) && { min: maybe(number), max: maybe(number), unit: maybe("s") };
    const usual = isNumeric(type) ? number : JSON.stringify(formatValue(zeroOf(type)));
    const val = oddness > 0 && dice.chance(0.15) ? odd() : usual;
    return mapping({ type, val, perm: maybe("ReadWrite"), ...range, ...common });
  };
  const lines = dice.list(1, 4, (index) => {
    const name = dice.chance(2 * oddness) ? dice.pick(STANDARD_PATHS) : or(`node${index}`);
    const node = `${index === 0 ? "&first " : ""}${leaf(`label${index}`)}`;
    return name.includes(".") || dice.chance(0.6) ? `${name}: ${node}` : `group${index}:\n  ${name}: ${node}`;
  });
  if (dice.chance(0.2)) lines.push(`copy: { <<: *first, description: ${or("Copy")} }`);
  const text = `${lines.join("\n")}\n`;
  const whole = dice.chance(0.3) ? `Cameras:\n ${or("Lab")}:\n${text.replace(/^(?=.)/gm, "  ")}` : text;
  return dice.chance(2 * oddness) ? damageText(dice, whole, YAML_WORDS, MAX_TEXT_BYTES) : whole;
}

/** One long text, and many nodes that may each repeat it. */
export function makeHugeNamespace(dice: Dice): string {
  const long = longRun(dice, ["a", "a.", "1", "& ", "00", " "], MAX_TEXT_BYTES / 2);
  const count = dice.pick([1, dice.size(10_000), 9000]);
  const many = (line: (index: number) => string): string =>
    Array.from({ length: count }, (_, at) => line(at)).join("\n");
  const field = dice.pick(["description", "val", "unit", "min", "var_comm_adapter_label"]);
  const type = dice.pick(["String", "Double", "ByteString", "Int64"]);
  return dice.pick([
    () => `? "${long}z"\n:\n${many((index) => `  n${index}: { type: ${type} }`)}`,
    () => `a: &a { type: ${type}, ${field}: "${long}z" }\n${many((index) => `n${index}: *a`)}`,
    () => `a: &a { type: ${type}, ${field}: ${long}0 }\n${many((index) => `${index}: { <<: *a }`)}`,
    () => `a: ${dice.pick(["", "[", "{"])}${longRun(dice, YAML_WORDS.concat(",", "1,", "!a ", "\n"), MAX_TEXT_BYTES)}`,
    () => many((index) => `${index}: &a${index} { type: ${type} }`),
    () => many((index) => `n${index}.${long.slice(0, 60)}z: { type: ${type} }`),
    () => `a:\n type: Method\n inputs:\n${many((index) => ` - { name: a${index}, type: ${type}, optional: true }`)}`,
  ])();
}
