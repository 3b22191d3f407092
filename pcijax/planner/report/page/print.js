// Lays the page out for paper: a map of a fixed shape, and every table in place of the tabs.

const PRINTED_ROWS = { most: 2000, background: 10 };

function printedTable(table) {
  const rows = orderedRows(table);
  const most = PRINTED_ROWS[table.isBackground && table !== openTable() ? "background" : "most"];
  const kept = rows.slice(0, most);
  const cut = most < rows.length && " This table is cut. Save it as CSV to get every row.";
  const extent = extentInWords(table, 0, kept.length, rows.length);
  const listed = grid(table, kept);
  // Browsers repeat the headings on each page, but leave out any button in them.
  for (const button of listed.querySelectorAll("button")) button.replaceWith(button.textContent);
  const top = [element("h2", {}, fullTitle(table)), styled("p", "hint", extent, cut)];
  return element("section", {}, top, about(table), listed);
}

function connectPrinting(map) {
  const wanted = (table) =>
    table === openTable() || (table.id !== "cells" && !table.isSubset && rowsOf(table).length);
  const prepare = (isPrinting) => {
    fill(byId("printed"), isPrinting && listedTables().filter(wanted).map(printedTable));
    const filter = filterInWords(findTable("cells"));
    fill(byId("printed-view"), `The cells${inPlan(shown.stage)}`, filter && `, for ${filter}`);
    if (map) Object.assign(map, { isPrinting }).resize();
  };
  addEventListener("beforeprint", () => prepare(true));
  addEventListener("afterprint", () => prepare(false));
  matchMedia("print").onchange = ({ matches }) => prepare(matches);
}
