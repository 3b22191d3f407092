// The tables under the map, in sections, and the short ones beside it.

// The tables that have a tab. An empty one keeps its tab if it has rows in the other plan.
function listedTables(filter = shown) {
  const open = openTable(filter);
  const everFilled = (table) => tables.some((other) => other.id === table.id && other.length);
  const hasTab = (table) =>
    table === open || table.id === "faults" || (!table.onDemand && everFilled(table));
  return tables.filter((table) => table.section && inStage(table, filter.stage) && hasTab(table));
}

// A search must not end above an empty table while another table has what was found.
function tableWithRows(filter) {
  const preferred = [...data.firstTables, "cells"].map((id) => findTable(id, filter.stage));
  const candidates = [openTable(filter), ...preferred, ...listedTables(filter)];
  return candidates.find((table) => table && rowsOf(table, filter).length)?.id ?? state.table;
}

function badge(table) {
  const kept = rowsOf(table);
  const liveRow = +(table.groups?.[kept[0]] === "wave-0"); // which is none of the waves or nights
  const count = (kept.length < table.length ? kept.length : table.total) - liveRow;
  const text = !count && table.isUnsure ? "–" : formatNumber(count);
  return styled("span", `badge ${count ? table.tone : ""}`, text);
}

function showTabs(id, listed, open, label) {
  const tabs = listed.map((table) => {
    const onclick = () => choose({ table: table.id, mark: null, page: null });
    const properties = { role: "tab", name: table.id, ariaSelected: table === open, onclick };
    return element("button", properties, label(table));
  });
  const isPlain = tabs.length === 1 && open.title === open.section;
  refill(byId(id), !isPlain && oneTabStop(tabs, tabs[listed.indexOf(open)]));
}

function showTables() {
  const [open, listed] = [openTable(), listedTables()];
  const inSection = ({ section }) => listed.filter((table) => table.section === section);
  const firsts = listed.filter((table) => table === inSection(table)[0]);
  const ofSection = (table) => [table.section, table.countsSection && badge(table)];
  showTabs("sections", firsts, inSection(open)[0], ofSection);
  showTabs("tabs", inSection(open), open, (table) => [table.title, badge(table)]);
  refill(byId("main-table"), pagedTable(open));
}

function showOverview() {
  const short = tables.filter((t) => !t.section && t.length && inStage(t, shown.stage));
  const card = (table) =>
    element("section", { id: table.id, className: "card" }, shortTable(table));
  refill(byId("overview"), short.map(card));
}

watch([...FILTERS, "table", "sort", "page"], showTables);
watch(["plan", "sort"], showOverview);
