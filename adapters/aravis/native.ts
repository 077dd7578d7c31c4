// Loads Aravis, and with it GLib. Importing this fails where the library is missing.
import { UserError } from "envision-fgf";
import koffi from "koffi";
import { messageOf } from "../../src/base/errors.js";

/** An address, and 0 for NULL. A plain number spares koffi a BigInt on each call. */
export type Pointer = number;

const LIBRARY = "libaravis-0.8.so.0";
const RTLD_NOW = 0x2;
const RTLD_NODELETE = 0x1000;
const GERROR_MESSAGE_OFFSET = 8;

function load(): ReturnType<typeof koffi.load> {
  try {
    const loaded = koffi.load(LIBRARY);
    // koffi unloads it when the worker ends, at Reset, but GLib's types and threads have to outlive that.
    koffi.load(null).func("void *dlopen(const char *name, int flags)")(LIBRARY, RTLD_NOW | RTLD_NODELETE);
    return loaded;
  } catch (error) {
    throw new UserError(`cannot load Aravis: install the Debian package libaravis-0.8-0 (${messageOf(error)})`);
  }
}

const library = load();

/** A function of Aravis or of a library that it needs. In the prototype, `ptr` stands for a `Pointer`. */
export function bind<Args extends unknown[], Result = void>(prototype: string): (...args: Args) => Result {
  return library.func(prototype.replaceAll(/\bptr\b/g, "uintptr_t"));
}

const freeError = bind<[bigint]>("void g_error_free(void *error)");

/** Like `bind`, for a function that ends in a `GError **`. The prototype leaves that out, and the function throws. */
export function bindThrowing<Args extends unknown[], Result = void>(prototype: string): (...args: Args) => Result {
  const call = bind<[...Args, BigUint64Array], Result>(prototype.replace(/\)$/, ", void *error)"));
  return (...args) => {
    const error = new BigUint64Array(1);
    const result = call(...args, error);
    if (error[0] === 0n) return result;
    const message: string = koffi.decode(error[0], GERROR_MESSAGE_OFFSET, "str");
    freeError(error[0]);
    throw new UserError(message);
  };
}

export const free = bind<[Pointer]>("void g_free(ptr memory)");
export const ref = bind<[Pointer], Pointer>("ptr g_object_ref(ptr object)");
export const unref = bind<[Pointer]>("void g_object_unref(ptr object)");
const startThread = bindThrowing<[string, unknown, Pointer], Pointer>(
  "ptr g_thread_try_new(str name, void *function, ptr argument)",
);
const detachThread = bind<[Pointer]>("void g_thread_unref(ptr thread)");

/**
 * A camera or a stream takes leave of the device as it is freed, and waits for seconds if that is gone. This uses a
 * thread of GLib's, since the worker's end and the process's exit would both wait for an async call of koffi's.
 */
export function unrefInBackground(object: Pointer): void {
  detachThread(startThread("fgf-release", library.symbol("g_object_unref"), object));
}

/** A copy of text that stays its owner's. Without a length it ends at a NUL. */
export function textAt(pointer: Pointer, length = -1): string {
  return koffi.decode(BigInt(pointer), "char", length);
}

export function pointerAt(array: Pointer, index: number): Pointer {
  return Number(koffi.decode(BigInt(array), index * koffi.sizeof("uintptr_t"), "uintptr_t"));
}

/** The data of a GSList, whose links are a datum and the next link. */
export function itemsOf(list: Pointer): Pointer[] {
  const items: Pointer[] = [];
  for (let link = list; link; link = pointerAt(link, 1)) items.push(pointerAt(link, 0));
  return items;
}

export function addressOf(view: ArrayBufferView): Pointer {
  return Number(koffi.address(view));
}

export const ARAVIS_VERSION = ["major", "minor", "micro"]
  .map((part) => bind<[], number>(`uint arv_get_${part}_version()`)())
  .join(".");
