// The one kind of table: its entries, the cells that each row names, and its order.

const collator = new Intl.Collator("en", { numeric: true });
const FORMATS = {
  figure: formatNumber,
  km: (km) => km.toFixed(2),
  change: (percent) => `${percent > 0 ? "+" : ""}${percent.toFixed(1)}%`,
};

class Column {
  constructor(record) {
    Object.assign(this, record);
    this.isText = this.kind === "cell" || this.kind === "text";
  }

  // A column of cells has a name in place of an index where the network lacks that cell.
  cell(row) {
    const entry = this.values ? this.values[row] : row;
    return typeof entry === "number" ? entry : null;
  }

  value(row) {
    if (this.kind === "cell") return data.names[this.cell(row)] ?? this.values[row];
    return this.words ? this.words[this.values[row]] : this.values[row];
  }

  text(row) {
    const value = this.value(row);
    return value === null ? "" : (FORMATS[this.kind] ?? String)(value);
  }
}

class Table {
  constructor(record) {
    Object.assign(this, { about: "", tone: "", stage: null, total: record.length }, record);
    this.columns = record.columns.map((column) => new Column(column));
    this.shownColumns = this.columns.filter((column) => !column.isOnlySaved);
    this.cellColumns = this.columns.filter((column) => column.kind === "cell");
    this.rows = Array.from({ length: this.length }, (_, row) => row);
  }

  // The cells that a click on the row selects.
  cellsOf(row) {
    return this.cellColumns.map((column) => column.cell(row)).filter((cell) => cell !== null);
  }

  // A row in words: its sentence, or else its entries under their titles.
  told(row) {
    const known = this.columns.filter((column) => column.kind !== "cell" && column.text(row));
    const sentence = known.find((column) => column.isProse)?.text(row);
    return sentence ?? known.map((column) => `${column.title} ${column.text(row)}`).join(", ");
  }

  // Whether the row is about a cell that passes the test, in any way.
  touches(row, test) {
    const others = this.groups ? groups.get(this.groups[row])?.cells : this.mentions?.[row];
    return (
      this.cellColumns.some((column) => column.cell(row) !== null && test(column.cell(row))) ||
      Boolean(others?.some(test))
    );
  }

  // Blanks come last in both directions.
  sorted(rows, title, sign) {
    const column = this.columns.find((each) => each.title === title);
    if (!column) return rows;
    const compare = column.isText ? collator.compare : (a, b) => a - b;
    const keyed = rows.map((row) => ({ row, key: column.value(row) }));
    keyed.sort(({ key: a }, { key: b }) =>
      a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b),
    );
    return keyed.map(({ row }) => row);
  }
}
