// Lays the page out for paper: a map of a fixed shape, and every table in place of the tabs.

const PRINTED_ROWS = { most: 2000, background: 10 };

function printedTable(table, isOpen) {
  const rows = orderedRows(table);
  const count = Math.min(
    rows.length,
    table.isBackground && !isOpen ? PRINTED_ROWS.background : PRINTED_ROWS.most,
  );
  const cut =
    count < rows.length && element("b", {}, " This table is cut. Save it as CSV to get every row.");
  const extent = element(
    "p",
    { className: "hint" },
    extentInWords(table, 0, count, rows.length),
    cut,
  );
  const title = table.section === table.title ? table.title : `${table.section}: ${table.title}`;
  const listed = grid(table, rows.slice(0, count));
  // Browsers repeat the headings on each page, but leave out any button in them.
  for (const button of listed.querySelectorAll("button")) button.replaceWith(button.textContent);
  return element(
    "section",
    {},
    element("h2", {}, title, inPlan(table.stage)),
    extent,
    about(table),
    listed,
  );
}

function connectPrinting(map) {
  const prepare = (isPrinting) => {
    const open = openTable();
    const wanted = (table) =>
      table === open || (table.id !== "cells" && !table.isSubset && rowsOf(table).length);
    fill(
      byId("printed"),
      isPrinting &&
        listedTables()
          .filter(wanted)
          .map((table) => printedTable(table, table === open)),
    );
    const filter = filterInWords();
    fill(
      byId("printed-view"),
      isPlan && `The map shows the cells${inPlan(shown.stage)}. `,
      filter && `The map and the tables are limited to ${filter}.`,
    );
    if (!map) return;
    map.isPrinting = isPrinting;
    map.resize();
  };
  addEventListener("beforeprint", () => prepare(true));
  addEventListener("afterprint", () => prepare(false));
  matchMedia("print").onchange = ({ matches }) => prepare(matches);
}
