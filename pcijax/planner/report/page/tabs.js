// The tables under the map, in sections, and the short ones beside it.

function openTable(filter = shown) {
  const candidates = [state.table, data.firstTable].map((id) => findTable(id, filter.stage));
  return candidates.find((table) => table?.section);
}

// The tables that have a tab. An empty one keeps its tab if it has rows in the other plan.
function listedTables(filter = shown) {
  const open = openTable(filter);
  const everFilled = (table) => tables.some((other) => other.id === table.id && other.length);
  return tables.filter(
    (table) =>
      table.section &&
      inStage(table, filter.stage) &&
      (table === open || table.id === "faults" || (!table.onDemand && everFilled(table))),
  );
}

// A search must not end above an empty table while another table has what was found.
function tableWithRows(choices) {
  const filter = filterOf({ ...state, ...choices });
  const preferred = ["not-landed", "changes", "cells"].map((id) => findTable(id, filter.stage));
  const candidates = [openTable(filter), ...preferred, ...listedTables(filter)];
  return (
    candidates.find((table) => table && !table.isSummary && rowsOf(table, filter).length)?.id ??
    state.table
  );
}

function badge(table) {
  const kept = rowsOf(table);
  const liveRow = table.groups && kept[0] === 0 ? 1 : 0; // which is not one of the waves or nights
  const count = (kept.length < table.length ? kept.length : table.total) - liveRow;
  return element(
    "span",
    { className: table.isFault && count ? "badge faulty" : "badge" },
    formatNumber(count),
  );
}

function tab(table, title, isOpen, count) {
  const onclick = () => choose({ table: table.id, page: null }, { step: true });
  return element(
    "button",
    { role: "tab", name: `${title} ${table.id}`, ariaSelected: isOpen, onclick },
    title,
    count,
  );
}

function showTables() {
  const [open, listed] = [openTable(), listedTables()];
  const firsts = listed.filter(
    (table, i) => listed.findIndex((other) => other.section === table.section) === i,
  );
  const siblings = listed.filter((table) => table.section === open.section);
  refill(
    byId("sections"),
    firsts.map((table) =>
      tab(
        table,
        table.section,
        table.section === open.section,
        table.countsSection && badge(table),
      ),
    ),
  );
  refill(
    byId("tabs"),
    siblings.length > 1 &&
      siblings.map((table) => tab(table, table.title, table === open, badge(table))),
  );
  refill(byId("main-table"), pagedTable(open));
}

function showOverview() {
  for (const card of document.querySelectorAll("[data-table]")) {
    const table = findTable(card.dataset.table, shown.stage);
    refill(card, shortTable(table, table.title + inPlan(table.stage), card.querySelector("svg")));
  }
}

watch([...FILTERS, "table", "sort", "page"], showTables);
watch(["plan", "sort"], showOverview);
