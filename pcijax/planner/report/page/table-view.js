// Shows any table: its headings sort, its rows select, and it can be saved.

const PAGE_ROWS = 50;

function sortOf(table) {
  const [, id, minus, title] = state.sort?.match(/^([^.]*)\.(-?)(.*)$/s) ?? [];
  return id === table.id ? [title, minus ? -1 : 1] : [null, 0];
}

const orderedRows = (table) => table.sorted(rowsOf(table), ...sortOf(table));

// Says which rows these are whenever they are not all that there are.
function extentInWords(table, first, last, count) {
  const [from, to, all, held, total] = [first + 1, last, count, table.length, table.total].map(
    formatNumber,
  );
  const range = last - first < count ? `Rows ${from}–${to} of ${all}` : counted(count, "row");
  return (
    `${count ? range : "No rows"}${count < table.length ? ` for ${filterInWords()}` : ""}.` +
    (table.length < table.total ? ` This report holds only the first ${held} of ${total}.` : "")
  );
}

function heading(table, column) {
  const [title, sign] = sortOf(table);
  const own = title === column.title ? sign : 0;
  const onclick = () =>
    choose({ sort: `${table.id}.${own > 0 ? "-" : ""}${column.title}`, page: null });
  return element(
    "th",
    {
      className: column.kind,
      scope: "col",
      ariaSort: ["descending", "none", "ascending"][own + 1],
    },
    element(
      "button",
      { onclick, name: `sort ${table.id} ${table.stage} ${column.title}` },
      column.title,
    ),
  );
}

function entry(column, row) {
  const [text, href] = [column.text(row), column.links?.[row]];
  const content = href
    ? element("a", { href }, text)
    : column.isProse
      ? withLinks(text)
      : element("span", {}, text);
  const leads = column.kind === "cell" && column.cell(row) !== null;
  return element(
    "td",
    { className: `${column.kind}${leads ? " leads" : ""}${column.isProse ? " prose" : ""}` },
    content,
  );
}

function line(table, row) {
  const [cells, group] = [table.cellsOf(row), groups.get(table.groups?.[row])];
  const node = element(
    "tr",
    { className: row === table.chosen ? "chosen" : "" },
    table.columns.map((c) => entry(c, row)),
  );
  const open = group?.table
    ? () => follow({ group: group.id, table: group.table })
    : cells.length
      ? () => goToCells(cells)
      : null;
  if (!open) return node;
  node.onclick = (event) => !event.target.closest("a") && getSelection().isCollapsed && open();
  return Object.assign(node, {
    tabIndex: -1,
    open,
    isCurrent: () => (group ? group === shown.group : cells.join() === shown.selected.join()),
  });
}

// Tab stops at one row of a table and at its links. The arrow keys move to the other rows.
function followRowKeys(body) {
  const rows = [...body.rows].filter((row) => row.open);
  const stopAt = (chosen) =>
    rows.forEach((row) => {
      for (const stop of [row, ...row.querySelectorAll("a")])
        stop.tabIndex = row === chosen ? 0 : -1;
    });
  stopAt(rows[0]);
  body.addEventListener(
    "focusin",
    ({ target }) => target.closest("tr").open && stopAt(target.closest("tr")),
  );
  body.onkeydown = (event) => {
    const at = rows.indexOf(event.target);
    const to = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: rows.length - 1 }[event.key];
    const opens = event.key === "Enter" || event.key === " ";
    if (at < 0 || (to === undefined && !opens)) return;
    event.preventDefault();
    if (opens) rows[at].open();
    else rows[to]?.focus();
  };
}

function markCurrentRows(within) {
  for (const row of within.querySelectorAll("tbody tr"))
    row.ariaCurrent = row.isCurrent?.() || null;
}

function grid(table, rows) {
  const body = element(
    "tbody",
    {},
    rows.map((row) => line(table, row)),
  );
  const head = element(
    "thead",
    {},
    element(
      "tr",
      {},
      table.columns.map((column) => heading(table, column)),
    ),
  );
  const node = element("table", { ariaLabel: table.title }, head, body);
  followRowKeys(body);
  markCurrentRows(node);
  return element("div", { className: "scroller" }, rows.length > 0 && node);
}

function saveButton(table, rows) {
  const properties = {
    className: "save",
    disabled: !rows.length,
    title: `Save all rows of “${table.title}”`,
  };
  return element("button", { ...properties, onclick: () => saveCsv(table, rows) }, "Save CSV");
}

const about = (table) =>
  table.about !== "" && element("p", { className: "hint about" }, withLinks(table.about));

// A short table, whole, under its title.
function shortTable(table, title = table.title, picture = null) {
  const rows = orderedRows(table);
  const top = element(
    "div",
    { className: "titled" },
    element("h3", {}, title),
    saveButton(table, rows),
  );
  return [
    top,
    picture,
    rows.length ? grid(table, rows) : element("p", { className: "hint" }, "There are none."),
    about(table),
  ];
}

// A table of any length. Only one page of its rows is ever in the document.
function pagedTable(table) {
  const rows = orderedRows(table);
  const pages = Math.ceil(rows.length / PAGE_ROWS);
  const page = Math.max(Math.min(Math.floor(+state.page) || 1, pages), 1);
  const [first, last] = [(page - 1) * PAGE_ROWS, Math.min(page * PAGE_ROWS, rows.length)];
  const turn = (name, to) =>
    pages > 1 &&
    element(
      "button",
      {
        name,
        ariaDisabled: to < 1 || to > pages,
        onclick: () => to >= 1 && to <= pages && choose({ page: String(to) }),
      },
      name,
    );
  const extent = element("output", {}, extentInWords(table, first, last, rows.length));
  const foot = element(
    "div",
    { className: "foot" },
    turn("Previous", page - 1),
    turn("Next", page + 1),
    extent,
    saveButton(table, rows),
  );
  return [about(table), grid(table, rows.slice(first, last)), foot];
}

watch(["cell", "group"], () => markCurrentRows(document));
