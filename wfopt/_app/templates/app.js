// Serves the grids, the files that are dropped, and the progress of a run. Users' text is only ever set as text.
"use strict";

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const made = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};
let saveEdits = async () => true;

// Buttons and forms

all("[data-back]").forEach(button => button.onclick = () => history.back());
all("[data-print]").forEach(button => button.onclick = () => print());
all("[data-confirm]").forEach(form => form.onsubmit = () => {
  const lost = document.querySelector("#trouble:not([hidden])") ? " What you last typed is not saved." : "";
  return confirm(form.dataset.confirm + lost);
});
// A model must not be accepted while the form above it says something else than was read.
all("[data-changes]").forEach(form => form.oninput = () => {
  all("#accept").forEach(button => button.disabled = true);
  all("#accept-stale").forEach(notice => notice.hidden = false);
});
document.querySelector(".field [aria-invalid]")?.focus();

// A file that misses its target would otherwise be opened by the browser, in the place of the app.
["dragover", "drop"].forEach(name => addEventListener(name, event => {
  if (event.dataTransfer.types.includes("Files")) event.preventDefault();
}));
for (const form of all("form.drop")) {
  const input = form.elements.files, target = form.closest(".card, #editor");
  input.onchange = async () => {
    if (!input.files.length || !await saveEdits()) return;
    all("[role=status]", form).forEach(status => status.textContent = "Copying…");
    form.submit();
  };
  target.ondragover = () => form.classList.add("dragged");
  target.ondragleave = () => form.classList.remove("dragged");
  target.ondrop = event => {
    form.classList.remove("dragged");
    if (!event.dataTransfer.files.length) return;
    input.files = event.dataTransfer.files;
    input.onchange();
  };
}

// Progress

for (const box of all("[data-progress]")) {
  const show = (stage, percent) => {
    all("label", box).forEach(label => label.textContent = stage[0].toUpperCase() + stage.slice(1));
    all("progress", box).forEach(bar => percent && (bar.value = percent));
  };
  const watch = async () => {
    try {
      const run = await (await fetch(box.dataset.progress)).json();
      if (run.status !== "running") return location.reload();
      show(run.stage, run.percent);
      setTimeout(watch, 400);
    } catch {
      show("the app has stopped, and its runs with it. Start it again to go on.", 0);
    }
  };
  watch();
}

// Grids

const editor = document.getElementById("editor");
if (editor) edit(editor);

function edit(editor) {
  const [trouble, saved, help, guesses, issues] =
    ["trouble", "saved", "help", "guesses", "issues"].map(id => document.getElementById(id));
  const body = editor.querySelector("tbody"), headings = all("thead th[data-column]", editor);
  const cell = (row, column) => editor.querySelector(`input[data-row="${row}"][data-column="${column}"]`);
  const placeOf = input => [+input.dataset.row, +input.dataset.column];
  const unsaved = new Set();
  let state = JSON.parse(editor.dataset.state), current = null, valueAtFocus, timer, sending = Promise.resolve(true);

  function describe(row) {
    all("input", row).forEach((input, at) => {
      input.setAttribute("aria-label", `${headings[at].textContent}, row ${row.firstChild.textContent}`);
      input.setAttribute("aria-describedby", "help");
      input.parentElement.className = headings[at].className;
      Object.assign(input, {autocomplete: "off", spellcheck: false, size: 1});
    });
  }

  function addRow(last) {
    const row = last.cloneNode(true);
    row.firstChild.textContent = +last.firstChild.textContent + 1;
    row.className = "";
    all("input", row).forEach(input => Object.assign(input, {value: "", className: ""}).dataset.row++);
    describe(body.appendChild(row));
  }

  // Shows each issue under its cell if that is on the page, and in the list below if not.
  function show() {
    all(".under, .fault", editor).forEach(element => element.remove());
    all("input[data-row]:is([aria-invalid], .warning, .guess)", editor).forEach(input => {
      input.removeAttribute("aria-invalid");
      input.className = "";
    });
    issues.replaceChildren();
    for (const {severity, text, place, href, at} of state.issues) {
      const input = at && severity !== "note" && (cell(...at) ?? cell(at[0], headings[0]?.dataset.column));
      if (input) {
        if (severity === "error") input.setAttribute("aria-invalid", "true");
        else input.classList.add("warning");
        const fault = made("p", {className: `fault ${severity}`, role: "alert"}, text);
        const under = made("tr", {className: "under"}, made("td", {colSpan: headings.length + 1}, fault));
        if (body) input.closest("tr").after(under);
        else input.after(fault);
      } else {
        issues.append(made("li", {className: severity}, ...(href ? [made("a", {href}, place), ": "] : []), text));
      }
    }
    const below = all(".error", issues).length;
    Object.assign(document.getElementById("below"), {hidden: !below, textContent: `Mistakes below the table: ${below}`});
    state.guesses.forEach(([row, column]) => cell(row, column)?.classList.add("guess"));
    const guessed = new Map(state.guesses.map(([, , key, label]) => [key, label]));
    guesses.hidden = !guessed.size;
    guesses.lastElementChild.replaceChildren(...[...guessed].map(([key, label]) =>
      made("button", {onclick: () => act("confirm", key)}, `Confirm ${label.toLowerCase()}`)));
    editor.querySelector("[data-action=undo]").disabled = !state.can_undo;
  }

  // Sends what was typed, and then any action. Requests go one at a time, since each needs the last one's version.
  const send = (action = {}) => sending = sending.then(async () => {
    clearTimeout(timer);
    const inputs = [...unsaved], cells = inputs.map(input => [...placeOf(input), input.value]);
    if (!cells.length && !action.action) return true;
    let answer;
    try {
      const content = JSON.stringify({version: state.version, cells, ...action});
      const headers = {"Content-Type": "application/json"};
      answer = await (await fetch("", {method: "POST", headers, body: content, keepalive: !action.action})).json();
    } catch {
      answer = {error: "The app does not answer. If it has stopped, start it again and open its new address."};
    }
    trouble.hidden = !answer.error;
    if (answer.error) {
      trouble.replaceChildren(answer.error, cells.length ? " What you typed is still here. " : " ");
      if (answer.is_conflict) trouble.append(
        made("a", {href: "", target: "_blank"}, "Open the newer table beside this one"),
        made("button", {onclick: () => { unsaved.clear(); location.reload(); }}, "Drop what I typed and load it"),
      );
      saved.textContent = "Not saved";
      return false;
    }
    inputs.forEach((input, at) => input.value === cells[at][2] && unsaved.delete(input));
    saved.textContent = unsaved.size ? "Saving…" : "Saved";
    state = answer;
    show();
    return true;
  });
  saveEdits = send;

  async function act(action, text = "") {
    const [row, column] = current ? placeOf(current) : [0, 0];
    if (!await send() || !await send({action, text, row, column})) return;
    sessionStorage.focus = JSON.stringify([Math.max(row + ({up: -1, down: 1}[action] ?? 0), 0), column]);
    location.replace(`?row=${JSON.parse(sessionStorage.focus)[0]}`);
  }

  editor.addEventListener("input", ({target}) => {
    if (!target.dataset.row) return;
    unsaved.add(target);
    saved.textContent = "Saving…";
    clearTimeout(timer);
    timer = setTimeout(send, 500);
    const isLastPage = !editor.querySelector("nav [aria-current]:not(:last-child)");
    if (body && isLastPage && !cell(+target.dataset.row + 1, target.dataset.column)) addRow(target.closest("tr"));
  });

  editor.addEventListener("focusin", ({target}) => {
    if (!target.dataset.row || !body) return;
    current?.closest("tr").classList.remove("current");
    (current = target).closest("tr").classList.add("current");
    valueAtFocus = target.value;
    const heading = headings.find(each => each.dataset.column === target.dataset.column);
    help.replaceChildren(made("b", {}, heading.textContent), heading.title && `: ${heading.title}`);
    all("[data-action]:not([data-action=undo])", editor).forEach(button => button.disabled = false);
  });

  // As in a spreadsheet, the first click selects a cell, so that typing replaces it.
  body?.addEventListener("mousedown", event => {
    if (!event.target.dataset.row || event.target === document.activeElement) return;
    event.preventDefault();
    event.target.focus();
    event.target.select();
  });

  body?.addEventListener("keydown", event => {
    const input = event.target, [row, column] = placeOf(input), {selectionStart: start, selectionEnd: end} = input;
    if (event.isComposing || event.ctrlKey || event.metaKey) return;
    if (event.altKey && ["ArrowUp", "ArrowDown"].includes(event.key)) {
      event.preventDefault();
      return act(event.key === "ArrowUp" ? "up" : "down");
    }
    if (event.key === "Escape" && input.value !== valueAtFocus) {
      input.value = valueAtFocus;
      input.select();
      return input.dispatchEvent(new Event("input", {bubbles: true}));
    }
    const beside = side => input.parentElement[side]?.querySelector("input");
    const next = {
      Enter: cell(row + (event.shiftKey ? -1 : 1), column),
      ArrowDown: cell(row + 1, column),
      ArrowUp: cell(row - 1, column),
      ArrowLeft: start === 0 && !event.shiftKey && beside("previousElementSibling"),
      ArrowRight: end === input.value.length && !event.shiftKey && beside("nextElementSibling"),
      Escape: editor.querySelector("[data-action]"),
    }[event.key];
    if (!next) return;
    event.preventDefault();
    next.focus();
    next.select?.();
  });

  body?.addEventListener("paste", event => {
    const text = event.clipboardData.getData("text/plain");
    if (!/[\t\n]/.test(text.replace(/\r?\n$/, ""))) return;
    event.preventDefault();
    act("paste", text);
  });

  all("[data-action]", editor).forEach(button => button.onclick = () => act(button.dataset.action));

  // The next page must see what was typed last. A tab that is closed sends it as it goes, or asks if that has failed.
  addEventListener("click", async event => {
    const link = event.target.closest("a[href]:not([target]), form:not(.drop) button");
    if (!link || !unsaved.size || !trouble.hidden) return;
    event.preventDefault();
    if (await send()) link.click();
  });
  addEventListener("beforeunload", event => {
    if (unsaved.size && !trouble.hidden) event.preventDefault();
    else send();
  });
  addEventListener("visibilitychange", () => send());

  if (body) {
    all("tr", body).forEach(describe);
    const box = body.closest(".grid"), more = document.getElementById("more");
    box.onscroll = onresize = () => more.hidden = box.scrollLeft + box.clientWidth > box.scrollWidth - 2;
    more.onclick = () => box.scrollBy({left: box.clientWidth / 2, behavior: "smooth"});
    box.onscroll();
  }
  show();
  const [row, column] = JSON.parse(sessionStorage.focus ?? editor.dataset.focus) ?? [];
  sessionStorage.removeItem("focus");
  const wanted = cell(row, column) ?? editor.querySelector(`input[data-row="${row}"]`);
  wanted?.focus();
  wanted?.select();
}
