// Shows any table: its headings sort, its rows select, and it can be saved.

const PAGE_ROWS = 50;

function sortOf(table) {
  const [, id, minus, title] = state.sort?.match(/^([^.]*)\.(-?)(.*)$/s) ?? [];
  return id === table.id ? [title, minus ? -1 : 1] : [null, 0];
}

const orderedRows = (table) => table.sorted(rowsOf(table), ...sortOf(table));

// Says which rows these are whenever they are not all that there are.
function extentInWords(table, first, last, count) {
  const [from, to, all] = [first + 1, last, count].map(formatNumber);
  const [held, total] = [table.length, table.total].map(formatNumber);
  const range = last - first < count ? `Rows ${from}–${to} of ${all}` : counted(count, "row");
  return (
    `${count ? range : "No rows"}${count < table.length ? ` for ${filterInWords(table)}` : ""}.` +
    (table.length < table.total ? ` This report holds only the first ${held} of ${total}.` : "")
  );
}

function heading(table, column) {
  const [title, sign] = sortOf(table);
  const own = title === column.title ? sign : 0;
  const sort = `${table.id}.${own > 0 ? "-" : ""}${column.title}`;
  const name = `sort ${table.id} ${table.stage} ${column.title}`;
  const ariaSort = ["descending", "none", "ascending"][own + 1];
  const onclick = () => choose({ sort, page: null });
  const button = element("button", { onclick, name }, column.title);
  return element("th", { className: column.kind, scope: "col", ariaSort }, button);
}

function entry(column, row) {
  const [text, href] = [column.text(row), column.links?.[row]];
  if (column.isProse) return styled("td", "text prose", withLinks(text));
  const leads = column.kind === "cell" && column.cell(row) !== null;
  const plain = styled("span", text.length > 16 ? "long" : "short", text);
  const content = href ? element("a", { href }, text) : plain;
  return styled("td", `${column.kind} ${leads ? "leads" : ""}`, content);
}

function line(table, row) {
  const [cells, group] = [table.cellsOf(row), groups.get(table.groups?.[row])];
  const entries = table.shownColumns.map((column) => entry(column, row));
  const node = styled("tr", row === table.chosen ? "chosen" : "", entries);
  if (!group?.table && !cells.length) return node;
  const open = () =>
    group ? goToTable({ group: group.id, table: group.table }) : goToCells(cells);
  node.onclick = (event) => !event.target.closest("a") && getSelection().isCollapsed && open();
  node.onkeydown = (event) => {
    if (event.target !== node || !["Enter", " "].includes(event.key)) return;
    event.preventDefault();
    open();
  };
  node.isCurrent = () => (group ? group === shown.group : cells.join() === shown.selected.join());
  return node;
}

function markCurrentRows(within) {
  for (const row of within.querySelectorAll("tbody tr"))
    row.ariaCurrent = row.isCurrent?.() || null;
}

function grid(table, rows) {
  const lines = rows.map((row) => line(table, row));
  const headings = table.shownColumns.map((column) => heading(table, column));
  const head = element("thead", {}, element("tr", {}, headings));
  const node = element("table", { ariaLabel: table.title }, head, element("tbody", {}, lines));
  oneTabStop(headings.map((each) => each.firstChild));
  oneTabStop(lines.filter((each) => each.isCurrent));
  markCurrentRows(node);
  return styled("div", "scroller", rows.length > 0 && node);
}

function saveButton(table, rows) {
  const [title, onclick] = [`Save “${fullTitle(table)}”`, () => saveCsv(table, rows)];
  const properties = { className: "save", disabled: !rows.length, title, onclick };
  return element("button", properties, "Save CSV");
}

const about = (table) => table.about !== "" && styled("p", "hint about", withLinks(table.about));

// A short table, whole, under its title.
function shortTable(table, title = fullTitle(table)) {
  const rows = orderedRows(table);
  const top = styled("div", "titled", element("h3", {}, title), saveButton(table, rows));
  const body = rows.length ? grid(table, rows) : styled("p", "hint", "There are none.");
  return [top, body, about(table)];
}

// A table of any length. Only one page of its rows is ever in the document.
function pagedTable(table) {
  const rows = orderedRows(table);
  const pages = Math.ceil(rows.length / PAGE_ROWS);
  const page = Math.max(Math.min(Math.floor(+state.page) || 1, pages), 1);
  const [first, last] = [(page - 1) * PAGE_ROWS, Math.min(page * PAGE_ROWS, rows.length)];
  const turn = (name, to) => {
    const ariaDisabled = to < 1 || to > pages;
    const onclick = () => ariaDisabled || choose({ page: String(to) });
    return element("button", { name, ariaDisabled, onclick }, name);
  };
  const turns = pages > 1 && [turn("Previous", page - 1), turn("Next", page + 1)];
  const extent = element("output", {}, extentInWords(table, first, last, rows.length));
  const foot = styled("div", "foot", turns, extent, saveButton(table, rows));
  return [about(table), grid(table, rows.slice(first, last)), foot];
}

watch(["cell", "group"], () => markCurrentRows(document));
