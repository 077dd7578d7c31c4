// A surface is a flat table of facts, each under a key that says what it is about.

/** Names under which the compiler prints one and the same type, depending on where it was declared. */
const SYNONYMS = [
  ["ParamsOf<Shape>", "$InferObjectOutput<Shape, {}>"],
  ["WithState<PublisherContext<Shape>, State>", "PublisherHookContext<Shape, State>"],
];

/**
 * A lower bound, and a count of what callers have to give, may fall. An upper bound may rise. A generic type may gain
 * parameters at its end, and a key further forms after its first. Nothing else may change.
 */
function holds(key, released, facts) {
  const present = facts[key];
  if (/^\w+<.*>$/.test(released) && String(present).startsWith(`${released.slice(0, -1)}, `)) return true;
  if (SYNONYMS.some((names) => names.includes(released) && names.includes(present))) return true;
  if (present === "any" && facts[`${key} form 1`] === released) return true;
  if (/ (minimum|required)$/.test(key)) return present <= released;
  return key.endsWith(" maximum") ? present >= released : present === released;
}

/** One line for each released fact that no longer holds. New facts are no break. */
export function breaksOf(released, present) {
  return Object.entries(released)
    .filter(([key, value]) => !holds(key, value, present))
    .map(([key, value]) => `${key}: was ${value}, is ${present[key] ?? "gone"}`);
}

/** The place and the JSON type of everything in a value. The items of a list share their place. */
export function structureOf(value, place, facts = {}) {
  facts[place] = Array.isArray(value) ? "array" : value === null ? "null" : typeof value;
  if (Array.isArray(value)) for (const item of value) structureOf(item, `${place}[]`, facts);
  else if (value && typeof value === "object")
    for (const [key, item] of Object.entries(value)) structureOf(item, `${place}.${key}`, facts);
  return facts;
}
