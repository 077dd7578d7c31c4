// The package's exports, with their types taken apart into members, parameters and the alternatives of unions.
import { readFileSync } from "node:fs";
import ts from "typescript";
import { packagePath } from "../../src/base/package.js";

export const COMPILER_OPTIONS = {
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  types: ["node"],
  strict: true,
  skipLibCheck: true,
  noEmit: true,
};

const isOurs = (symbol) => symbol?.declarations?.some((each) => each.getSourceFile().fileName.includes("/dist/src/"));

class TypeWalker {
  facts = {};
  #open = new Set();

  /** `exported` has the name of each exported symbol. Such a type is described once, and only named elsewhere. */
  constructor(checker, exported) {
    Object.assign(this, { checker, exported });
  }

  walk(place, type, isExport = false) {
    const { checker, facts } = this;
    const isNamed = !isExport && (this.exported.has(type.aliasSymbol) || this.exported.has(type.symbol));
    const isLibrarys = type.aliasSymbol && !isOurs(type.aliasSymbol);
    if (isNamed || isLibrarys || this.#open.has(type)) {
      facts[place] = this.#text(type);
      return;
    }
    this.#open.add(type);
    if (type.isUnion() && !(type.flags & ts.TypeFlags.Boolean)) this.#walkUnion(place, type);
    else if (checker.isTupleType(type)) this.#walkTuple(place, type);
    else if (type.flags & ts.TypeFlags.Object && isOurs(type.symbol)) this.#walkObject(place, type);
    else if (type.symbol?.name === "Promise") this.walk(`${place} awaited`, checker.getTypeArguments(type)[0]);
    else facts[place] = this.#text(type);
    this.#open.delete(type);
  }

  #text(type) {
    return this.checker.typeToString(type, undefined, ts.TypeFormatFlags.NoTruncation);
  }

  #walkUnion(place, type) {
    const defined = type.types.filter((each) => !(each.flags & ts.TypeFlags.Undefined));
    if (defined.length < type.types.length) this.facts[`${place} | undefined`] = true;
    if (defined.length === 1) this.walk(place, defined[0]);
    else for (const each of defined) this.facts[`${place} | ${this.#text(each)}`] = true;
  }

  #walkTuple(place, type) {
    this.facts[`${place} required`] = type.target.minLength;
    for (const [index, each] of this.checker.getTypeArguments(type).entries()) this.walk(`${place}[${index}]`, each);
  }

  #walkObject(place, type) {
    const { checker, facts } = this;
    facts[place] = "object";
    for (const member of type.getProperties()) {
      const name = member.name.replace(/^__@(\w+)@\d+$/, "[Symbol.$1]");
      const isPrivate = ts.getCombinedModifierFlags(member.declarations?.[0] ?? {}) & ts.ModifierFlags.Private;
      if (!isPrivate && !/^(#|prototype$)/.test(name)) this.walk(`${place}.${name}`, checker.getTypeOfSymbol(member));
    }
    for (const signature of [...type.getCallSignatures(), ...type.getConstructSignatures()]) {
      facts[`${place}() required`] = signature.minArgumentCount;
      for (const [index, parameter] of signature.parameters.entries())
        this.walk(`${place}(${index + 1})`, checker.getTypeOfSymbol(parameter));
      this.walk(`${place}()`, signature.getReturnType());
    }
  }
}

export async function describeExports() {
  const { name, exports } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
  const entries = Object.entries(exports).filter(([, target]) => target.types);
  const program = ts.createProgram(
    entries.map(([, { types }]) => packagePath(types)),
    COMPILER_OPTIONS,
  );
  const checker = program.getTypeChecker();
  const exported = new Map();
  const values = {};
  for (const [subpath, target] of entries) {
    const module = name + subpath.slice(1);
    for (const symbol of checker.getExportsOfModule(program.getSourceFile(packagePath(target.types)).symbol)) {
      const isAlias = symbol.flags & ts.SymbolFlags.Alias;
      exported.set(isAlias ? checker.getAliasedSymbol(symbol) : symbol, `${module} ${symbol.name}`);
    }
    for (const [key, value] of Object.entries(await import(packagePath(target.default))))
      values[`${module} ${key} at run time`] = typeof value;
  }
  const walker = new TypeWalker(checker, exported);
  for (const [symbol, place] of exported) {
    if (!isOurs(symbol)) continue;
    if (symbol.flags & ts.SymbolFlags.Value) walker.walk(`${place} value`, checker.getTypeOfSymbol(symbol), true);
    if (symbol.flags & ts.SymbolFlags.Type) walker.walk(place, checker.getDeclaredTypeOfSymbol(symbol), true);
  }
  return { ...values, ...walker.facts };
}
