// The tabs of sortable tables. Only one page of rows is ever in the document.

const PAGE_ROWS = 25;
const collator = new Intl.Collator("en", { numeric: true });

const textColumn = (title, value) => ({ title, value, compare: collator.compare, format: String });
const numberColumn = (title, value, format = String) => (
  { title, value, format, compare: (a, b) => a - b, className: "number" }
);

function cellTable(title, cells, lastColumn) {
  const pciTitles = isPlan ? ["Live PCI", "New PCI"] : ["PCI"];
  return {
    title,
    rows: cells,
    total: cells.length,
    cellsOf: (cell) => [cell],
    columns: [
      textColumn("Cell", (cell) => data.names[cell]),
      textColumn("Site", siteOf),
      textColumn("Carrier", carrierOf),
      numberColumn("Azimuth", (cell) => data.azimuth[cell]),
      ...data.stages.map((stage, i) => numberColumn(pciTitles[i], (cell) => pciOf(cell, stage))),
      lastColumn,
    ],
  };
}

function findingTable(section) {
  const ofSecond = (value) => (row) => (row.second === null ? null : value(row.second));
  const columns = [
    textColumn("Cell", (row) => data.names[row.first]),
    numberColumn("PCI", (row) => pciOf(row.first)),
    textColumn("Other cell", ofSecond((cell) => data.names[cell])),
    numberColumn("Its PCI", ofSecond(pciOf)),
    textColumn("Carrier", (row) => carrierOf(row.first)),
    numberColumn("Weight", (row) => row.weight, formatNumber),
    numberColumn("Distance (km)", (row) => row.km, (km) => km.toFixed(2)),
    textColumn("Detail", (row) => row.detail),
    textColumn("Inherited", (row) => (row.inherited ? "yes" : "")),
  ];
  return { ...section, cellsOf, columns };
}

function currentTables() {
  const everFilled = (_, i) => data.stages.some((stage) => stage.sections[i].total);
  const status = (cell) => [state.stage.isFaulty[cell] && "fault", isLocked[cell] && "locked"]
    .filter(Boolean).join(", ");
  const reason = textColumn("Reason", (cell) => reasonOf.get(cell));
  return [
    ...(isPlan ? [cellTable("Changes", data.changes.cell, reason)] : []),
    ...state.stage.sections.filter(everFilled).map(findingTable),
    cellTable("All cells", allCells, textColumn("Status", status)),
  ];
}

const isBlank = (value) => value === null || value === "";

class Tables {
  constructor(onSelect) {
    this.onSelect = onSelect;
    const filled = currentTables().filter((table) => table.total);
    this.title = (filled.find((table) => table.isFault) ?? filled[0]).title;
    this.sort = null;
    byId("previous").onclick = () => this.showPage(this.page - 1);
    byId("next").onclick = () => this.showPage(this.page + 1);
  }

  refresh() {
    const filtered = state.carrier >= 0 || state.matches !== null;
    const wanted = (cell) => onCarrier(cell) && (!state.matches || state.matches[cell]);
    const tables = currentTables().map((table) => {
      const kept = filtered ? table.rows.filter((row) => table.cellsOf(row).some(wanted)) : table.rows;
      return { ...table, kept, count: filtered ? kept.length : table.total };
    });
    byId("tabs").replaceChildren(...tables.map((table) => this.tab(table)));
    this.table = tables.find((table) => table.title === this.title);
    const { rows, columns } = this.table;
    this.columns = columns.filter((column) => rows.some((row) => !isBlank(column.value(row))));
    byId("rows").tHead.replaceChildren(element("tr", {}, ...this.columns.map((c) => this.heading(c))));
    this.rows = this.sorted(this.table.kept);
    this.showPage(0);
  }

  tab({ title, count, isFault }) {
    const onclick = () => {
      Object.assign(this, { title, sort: null });
      this.refresh();
      byId("tabs").querySelector("[aria-selected=true]").focus();
    };
    const badge = element("span", { className: isFault && count ? "faulty" : "" }, formatNumber(count));
    return element("button", { role: "tab", ariaSelected: title === this.title, onclick }, title, badge);
  }

  heading({ title, className = "" }) {
    const sign = this.sort?.title === title ? this.sort.sign : 0;
    const onclick = () => {
      this.sort = { title, sign: -sign || 1 };
      this.refresh();
      byId("rows").querySelector("[aria-sort$=ending] button").focus();
    };
    const ariaSort = ["descending", "none", "ascending"][sign + 1];
    return element("th", { className, ariaSort }, element("button", { onclick }, title));
  }

  // Blanks come last in both directions.
  sorted(rows) {
    const column = this.columns.find(({ title }) => title === this.sort?.title);
    if (!column) return rows;
    const keyed = rows.map((row) => ({ row, key: column.value(row) }));
    keyed.sort((a, b) => (isBlank(a.key) || isBlank(b.key)
      ? isBlank(a.key) - isBlank(b.key)
      : this.sort.sign * column.compare(a.key, b.key)));
    return keyed.map(({ row }) => row);
  }

  showPage(page) {
    const { rows, table } = this;
    const [start, end] = [page * PAGE_ROWS, Math.min((page + 1) * PAGE_ROWS, rows.length)];
    this.page = page;
    byId("rows").tBodies[0].replaceChildren(...rows.slice(start, end).map((row) => this.line(row)));
    byId("previous").disabled = page === 0;
    byId("next").disabled = end === rows.length;
    const [first, last, count, held, total] = [start + 1, end, rows.length, table.rows.length, table.total]
      .map(formatNumber);
    byId("range").textContent = (rows.length ? `${first}–${last} of ${count}` : "None")
      + (rows.length < table.rows.length ? " for this search and carrier" : "")
      + (table.rows.length < table.total ? `. This report holds the worst ${held} of ${total}.` : "");
  }

  line(row) {
    const onclick = () => getSelection().isCollapsed && this.onSelect(this.table.cellsOf(row));
    const entries = this.columns.map(({ value, format, className = "" }) => (
      element("td", { className }, isBlank(value(row)) ? "" : format(value(row)))
    ));
    return element("tr", { onclick }, ...entries);
  }
}
