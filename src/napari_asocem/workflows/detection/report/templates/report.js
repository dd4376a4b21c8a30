"use strict";
// Cards beyond the first page wait in a template, where they cost no layout and load no picture.
const byId = (id) => document.getElementById(id);
const gallery = byId("gallery");
const pageSize = Number(gallery.dataset.page);
const worst = [...gallery.children, ...byId("rest").content.children];
const orders = {
  worst,
  cleanest: [...worst].reverse(),
  acquired: [...worst].sort((a, b) => a.dataset.position - b.dataset.position),
};
let chosenBar = null;

function hasFlag(card, choice) {
  const flags = card.dataset.flags?.split(" ") ?? [];
  return ["all", flags.length ? "any" : "none", ...flags].includes(choice);
}

function show(limit = pageSize) {
  const wanted = byId("search").value.toLowerCase();
  const flag = byId("flag").value;
  const matching = orders[byId("sort").value].filter(
    (card) =>
      hasFlag(card, flag) &&
      (!chosenBar || card.dataset.bin === chosenBar.dataset.bin) &&
      (!wanted || card.querySelector("span").textContent.toLowerCase().includes(wanted)),
  );
  const visible = matching.slice(0, limit);
  gallery.replaceChildren(...visible);
  byId("more").hidden = visible.length === matching.length;
  byId("shown").textContent = `${visible.length} of ${matching.length.toLocaleString("en")}`;
}

function choose(bar) {
  chosenBar?.classList.remove("chosen");
  chosenBar = bar === chosenBar ? null : bar;
  chosenBar?.classList.add("chosen");
  byId("clear").hidden = !chosenBar;
  byId("clear").textContent = chosenBar ? `${chosenBar.dataset.label} masked ×` : "";
  show();
}

for (const bar of document.querySelectorAll(".bar")) bar.onclick = () => choose(bar);
byId("clear").onclick = () => choose(null);
byId("search").oninput = byId("sort").onchange = byId("flag").onchange = () => show();
byId("more").onclick = () => show(gallery.children.length + pageSize);
byId("outlines").onchange = (event) => gallery.classList.toggle("plain", !event.target.checked);
show();
