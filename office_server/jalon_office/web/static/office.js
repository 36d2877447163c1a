// What every page shares. The pages work without it, apart from the map.
"use strict";

function localTimes(root) {
  const two = (number) => String(number).padStart(2, "0");
  for (const time of root.querySelectorAll("time[datetime]")) {
    const at = new Date(time.dateTime);
    const day = `${at.getFullYear()}-${two(at.getMonth() + 1)}-${two(at.getDate())}`;
    time.title = time.textContent;
    time.textContent = `${day} ${two(at.getHours())}:${two(at.getMinutes())}`;
  }
}

localTimes(document);

// Plain HTTP has no navigator.clipboard. If neither way works, the text stays selected for the reader to copy.
async function copy(button) {
  const source = document.getElementById(button.dataset.copy);
  getSelection().selectAllChildren(source);
  try {
    await navigator.clipboard.writeText(source.textContent);
  } catch {
    if (!document.execCommand("copy")) return;
  }
  button.textContent = button.dataset.copied;
}

document.addEventListener("click", (click) => {
  const copier = click.target.closest("[data-copy]");
  if (copier) copy(copier);
  if (click.target.closest("[data-print]")) print();
  if (click.target.closest("[data-back]") && history.length > 1) {
    click.preventDefault();
    history.back();
  }
});

// The server stores a decision once. A double click would show its answer to the second.
let posted = 0;
addEventListener("pageshow", () => { posted = 0; });

document.addEventListener("submit", (submit) => {
  const form = submit.target;
  if (form.method !== "post") return;
  if (Date.now() - posted < 3000 || (form.dataset.confirm && !confirm(form.dataset.confirm))) submit.preventDefault();
  else posted = Date.now();
});
