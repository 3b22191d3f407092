// The toolbar. Its controls change the state, and always show the state.

const TYPING_MS = 150;

// The chosen carrier stays only if it has what is looked for.
function search(text) {
  const find = text.trim() ? text : null;
  const everywhere = filterOf({ ...state, find, group: null, carrier: null }).found ?? [];
  const isNamed = (cell) => data.names[cell].toLowerCase() === text.trim().toLowerCase();
  const only = [everywhere, everywhere.filter(isNamed)].find((cells) => cells.length === 1);
  const isHidden = everywhere.length > 0 && !(only ?? everywhere).some(shown.onCarrier);
  const choices = { find, group: null, mark: null, page: null, ...(isHidden && { carrier: null }) };
  const table = find ? tableWithRows(filterOf({ ...state, ...choices })) : state.table;
  const cell = only ? [data.names[only[0]]] : [];
  const moves = everywhere.length > 0 && { at: null };
  choose({ ...choices, table, cell, ...moves }, lastStep === "typing" ? null : "typing");
}

function showControls() {
  const { stage, carrier, group, found, marked } = shown;
  document.querySelectorAll("#stages button").forEach((button, i) => {
    button.ariaPressed = i === stage;
  });
  byId("carrier").selectedIndex = carriers.indexOf(carrier) + 1;
  if (data.layout) byId("colour").value = shown.colour;
  if (byId("search").value.trim() !== (state.find ?? "").trim())
    byId("search").value = state.find ?? "";
  byId("matches").textContent = shown.search ? `${formatNumber(found.length)} found` : "";
  byId("group").hidden = shown.search || !(marked || group);
  const chosen = marked ? `${marked.title}: ${counted(marked.cells.length, "cell")}` : group?.title;
  fill(byId("group"), chosen, " ✕");
}

function connectControls() {
  document.querySelectorAll("#stages button").forEach((button, i) => {
    button.onclick = () => choose({ plan: i ? null : "live", page: null });
  });
  for (const name of carriers) byId("carrier").add(new Option(name));
  byId("carrier").hidden = (facts.get("carrier")?.words.length ?? 0) < 2;
  byId("carrier").onchange = ({ target }) => {
    const carrier = carriers[target.selectedIndex - 1] ?? null;
    const stays = shown.selected.every(filterOf({ carrier }).onCarrier);
    choose({ carrier, page: null, cell: stays ? state.cell : [] });
  };
  if (data.layout) {
    for (const [id, { title }] of colourings)
      byId("colour").add(new Option(`Colour: ${id === "evidence" ? "evidence" : title}`, id));
    byId("colour").onchange = ({ target }) => choose({ colour: target.value, only: null });
  }
  let typing;
  byId("search").oninput = ({ target }) => {
    clearTimeout(typing);
    typing = setTimeout(() => search(target.value), TYPING_MS);
  };
  byId("group").onclick = () => choose({ group: null, mark: null, page: null });
  watch([...MARKING, "colour"], showControls);
  // After Back, a browser may put its own memory into the controls.
  for (const event of ["pageshow", "popstate"])
    addEventListener(event, () => setTimeout(showControls));
}
