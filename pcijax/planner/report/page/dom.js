// Helpers that build the document.

const byId = (id) => document.getElementById(id);

// Strings among the children become text nodes, so a name is never read as markup.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  fill(node, ...children);
  return node;
}

const styled = (tag, className, ...children) => element(tag, { className }, ...children);

// Children may be nested in arrays. Those that are false, null or undefined are left out.
function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => (child ?? false) !== false));
}

// The control that has the keyboard's focus gets it back, if it is built again with the same name.
function refill(node, ...children) {
  const name = node.contains(document.activeElement) && document.activeElement.name;
  fill(node, ...children);
  if (name) [...node.querySelectorAll("[name]")].find((control) => control.name === name)?.focus();
}

// Tab stops at only one of these items, and at its links. The arrow keys move to the others.
function oneTabStop(items, first = items[0]) {
  const stopAt = (chosen) => {
    for (const item of items)
      for (const stop of [item, ...item.querySelectorAll("a")])
        stop.tabIndex = item === chosen ? 0 : -1;
  };
  items.forEach((item, at) => {
    const [back, on, End] = [at - 1, at + 1, items.length - 1];
    const moves = { ArrowUp: back, ArrowLeft: back, ArrowDown: on, ArrowRight: on, Home: 0, End };
    item.addEventListener("focusin", () => stopAt(item));
    item.addEventListener("keydown", (event) => {
      if (!(event.key in moves) || event.altKey || event.metaKey) return;
      event.preventDefault();
      items[moves[event.key]]?.focus();
    });
  });
  stopAt(first);
  return items;
}

const joined = (items, separator) => items.flatMap((item, i) => (i ? [separator, item] : [item]));

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const SMALL = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const formatNumber = (value) => (value >= 1000 ? WHOLE : SMALL).format(value);
const counted = (count, noun) => `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
