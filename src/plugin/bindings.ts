import type { MaybePromise } from "./plugin.js";

/** What an OPC UA scalar is here. The 64-bit integers are `bigint`. */
export type Value = number | bigint | boolean | string | Date | Uint8Array;

/** A label of a variable. fgfGenerator writes one of these, or a `MethodLabel`, for each label of a namespace. */
export interface VariableLabel<Type extends Value = Value, Access extends string = "Read" | "Write" | "ReadWrite"> {
  type: Type;
  access: Access;
}

/** `Result` is undefined for no output, the value for one, and a tuple for several. */
export interface MethodLabel<Inputs extends Value[] = Value[], Result = unknown> {
  inputs: Inputs;
  result: Result;
}

// Properties and not methods, so that their parameters are checked strictly.
interface Reads<Type, Context> {
  read: (context: Context) => MaybePromise<Type>;
}

interface Writes<Type, Context> {
  /** Throw to refuse the value. */
  write: (value: Type, context: Context) => MaybePromise<void>;
}

interface Calls<Inputs, Result, Context> {
  call: (inputs: Inputs, context: Context) => MaybePromise<Result extends undefined ? void : Result>;
}

type BindingOf<Label, Context> =
  Label extends MethodLabel<infer Inputs, infer Result>
    ? Calls<Inputs, Result, Context>
    : Label extends VariableLabel<infer Type, infer Access>
      ? (Access extends "Write" ? unknown : Reads<Type, Context>) &
          (Access extends "Read" ? unknown : Writes<Type, Context>)
      : never;

/** What an adapter has to have for a namespace's labels. */
export type Bindings<Labels, Context> = { [Label in keyof Labels]: BindingOf<Labels[Label], Context> };

/** A label's binding where there is no namespace to check it against. */
// biome-ignore lint/suspicious/noExplicitAny: the namespace's YAML decides the types, and the engine checks them
export type AnyBinding<Context> = Partial<Reads<any, Context> & Writes<any, Context> & Calls<any, any, Context>>;
