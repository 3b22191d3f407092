// Saves a table as a CSV file.

// Text that a spreadsheet would run as a formula gets an apostrophe, as in the plan's own sheet.
const csvText = (text) => `"${text.replace(/^(?=\s*[=@+-]|[\t\r])/, "'").replaceAll('"', '""')}"`;

function saveCsv(table, rows) {
  const entry = (column, row) => {
    const value = column.value(row);
    return typeof value === "string" ? csvText(value) : (value ?? "");
  };
  const lines = [
    table.columns.map((column) => csvText(column.title)),
    ...rows.map((row) => table.columns.map((column) => entry(column, row))),
  ];
  // Without the byte order mark, Excel does not read the file as UTF-8.
  const parts = ["\ufeff", ...lines.map((line) => `${line.join(",")}\r\n`)];
  const file = new Blob(parts, { type: "text/csv" });
  const words = fullTitle(table).match(/[\p{L}\p{M}\p{N}_]+/gu);
  const href = URL.createObjectURL(file);
  element("a", { href, download: `${words.join("-").slice(0, 150)}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
