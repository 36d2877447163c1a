// The server stores a decision once. Without this, a double click would show its answer to the second.
"use strict";

for (const form of document.querySelectorAll("form[data-once]")) {
  let sent = false;
  form.addEventListener("submit", (submit) => {
    if (sent) submit.preventDefault();
    sent = true;
  });
  addEventListener("pageshow", () => { sent = false; });
}
