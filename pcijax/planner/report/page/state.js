// All that the reader has chosen. The address holds it, so Back, Reload and links restore it.

const DEFAULTS = {
  plan: null, // "live", or else the new plan is shown
  carrier: null,
  find: null,
  group: null, // such as "wave-3"
  cell: [], // the selection: the names of one cell or of a pair
  colour: "mod3",
  only: null, // the one label of the legend that is in full colour
  hide: [], // marks on the map: "faults", "warnings" and "changes"
  table: null,
  mark: null, // "rows" if the map picks out the rows of that table
  sort: null, // a table's id, then "." or ".-", then a column's title
  page: null,
  at: null, // the map's centre and extent. Without it, the map shows what was chosen.
};
const state = { ...DEFAULTS };
const watchers = [];
let lastStep = null; // what led to this view, or null if a link, Back or Forward did

function parseAddress(hash) {
  const given = new URLSearchParams(hash.slice(1));
  const keys = Object.keys(DEFAULTS).filter((key) => given.has(key));
  return Object.fromEntries(
    keys.map((key) => [key, Array.isArray(DEFAULTS[key]) ? given.getAll(key) : given.get(key)]),
  );
}

function addressOf(choices) {
  const pairs = Object.entries(choices)
    .filter(([key, value]) => value !== null && value !== DEFAULTS[key])
    .flatMap(([key, value]) => [value].flat().map((entry) => [key, entry]));
  return `#${new URLSearchParams(pairs)}`;
}

// Watchers run in the order in which they were added, whenever one of their keys changes.
const watch = (keys, update) => watchers.push({ keys, update });

function apply(changes, forced) {
  const differs = (key) => JSON.stringify(changes[key]) !== JSON.stringify(state[key]);
  const changed = [...Object.keys(changes).filter(differs), ...forced];
  Object.assign(state, changes);
  for (const { keys, update } of watchers) if (keys.some((key) => changed.includes(key))) update();
}

// Each choice is a step that Back undoes. With no `step`, it only goes on with the last one.
// With `at: null`, the map moves to what is chosen.
function choose(changes, step = "choice") {
  const address = addressOf({ ...state, ...changes });
  const isStep = step !== null && address !== addressOf(state);
  if (isStep) lastStep = step;
  try {
    history[isStep ? "pushState" : "replaceState"](null, "", address);
  } catch {
    // A preview in a mail program may have no address to change. The page works without one.
  }
  apply(changes, changes.at === null ? ["at"] : []);
}

function followAddress() {
  const read = (forced) => {
    lastStep = null;
    apply({ ...DEFAULTS, ...parseAddress(location.hash) }, forced);
  };
  addEventListener("popstate", () => read(["at"]));
  read(Object.keys(DEFAULTS));
}
