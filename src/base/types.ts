// The two things that the compiler cannot work out by itself.

/** For an object that has no keys beyond those of its type, as a table of constants has. */
export function keysOf<Table extends object>(table: Table): (keyof Table & string)[] {
  return Object.keys(table) as (keyof Table & string)[];
}

/** For a value that an earlier step has provided. If the steps are ever out of order, this names what is missing. */
export function required<Value>(value: Value | undefined | null, what: string): Value {
  if (value === undefined || value === null) throw new TypeError(`${what} is not there`);
  return value;
}
