"use strict";
// Every card is in the page, worst first, but only a page of them is shown and loads its picture.
const byId = (id) => document.getElementById(id);
const gallery = byId("gallery");
const pageSize = Number(gallery.dataset.page);
const worst = [...gallery.children];
const orders = {
  worst,
  cleanest: [...worst].reverse(),
  acquired: [...worst].sort((a, b) => a.dataset.position - b.dataset.position),
};
let visible = worst.slice(0, pageSize);
let chosenBar = null;

function show(limit = pageSize) {
  const wanted = byId("search").value.toLowerCase();
  const matching = orders[byId("sort").value].filter(
    (card) =>
      (!chosenBar || card.dataset.bin === chosenBar.dataset.bin) &&
      (!wanted || card.querySelector("span").textContent.toLowerCase().includes(wanted)),
  );
  for (const card of visible) card.hidden = true;
  visible = matching.slice(0, limit);
  for (const card of visible) card.hidden = false;
  gallery.prepend(...visible);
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
byId("search").oninput = byId("sort").onchange = () => show();
byId("more").onclick = () => show(visible.length + pageSize);
byId("outlines").onchange = (event) => gallery.classList.toggle("plain", !event.target.checked);
show();
