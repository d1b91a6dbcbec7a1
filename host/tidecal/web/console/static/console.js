// The server renders every page. A live page fetches itself again and swaps the regions that changed.
"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const live = Number(document.body.dataset.live);
// As the server sent each region, so that one the user has touched is not taken for changed.
const sent = new Map(all("[data-region]").map((each) => [each.id, each.outerHTML]));
let turn = 0; // An answer to an earlier request than the latest is out of date.
let posting = false;
let leaving = false;
let pressed = false;
let unsaved = false;

function swap(fresh) {
  const old = document.getElementById(fresh.id);
  if (!old || sent.get(fresh.id) === fresh.outerHTML) return;
  sent.set(fresh.id, fresh.outerHTML);
  const entry = old.querySelector("[data-focus]");
  const kept = entry && fresh.querySelector("[data-focus]");
  if (kept) {
    // The field itself stays, or a tablet would put its keyboard away after every reading.
    all("[type=hidden]", kept.form).forEach((each) => (entry.form[each.name].value = each.value));
    entry.form.querySelector("button").disabled = kept.form.querySelector("button").disabled;
    const unit = entry.form.querySelector(".unit");
    if (unit) unit.textContent = kept.form.querySelector(".unit").textContent;
    all("form", old).slice(1).forEach((each) => each.remove());
    old.append(...all("form", fresh).slice(1));
    return;
  }
  old.replaceWith(fresh);
  if (!document.querySelector("dialog[open]")) fresh.querySelector("[data-focus]")?.focus();
}

function setOffline(offline) {
  document.getElementById("offline").hidden = !offline;
  document.body.classList.toggle("offline", offline);
}

// Gives the page that came back, or null if none did or the browser is leaving for another.
async function load(url, options = {}) {
  const mine = ++turn;
  let response, page;
  try {
    const signal = AbortSignal.timeout(options.method ? 60000 : 4000);
    response = await fetch(url, { ...options, headers: { accept: "text/html" }, signal });
    page = new DOMParser().parseFromString(await response.text(), "text/html");
  } catch {
    if (mine === turn) setOffline(true);
    return null;
  }
  if (mine !== turn) return null;
  const isLive = "live" in page.body.dataset;
  const elsewhere = new URL(response.url).pathname !== location.pathname;
  const onward = page.querySelector("[data-onward]")?.dataset.onward ?? (elsewhere && response.url);
  if (onward || (isLive && page.body.dataset.layout !== document.body.dataset.layout)) {
    leaving = true;
    location.replace(onward || response.url);
    return null;
  }
  setOffline(!isLive && !options.method);
  if (response.redirected) history.replaceState(null, "", response.url);
  // Replacing a button between press and release would lose the click.
  if (options.method || !pressed) all("[data-region]", page).forEach(swap);
  return page;
}

async function poll() {
  if (!posting && !leaving) await load(location.href);
  setTimeout(poll, live);
}

async function post(form, submitter) {
  const body = new FormData(form);
  if (submitter?.name) body.set(submitter.name, submitter.value);
  const entry = form.querySelector("[data-focus]");
  const dialog = form.closest("dialog");
  if (entry) entry.value = "";
  posting = true;
  const page = await load(location.href, { method: "POST", body });
  posting = false;
  const problem = page?.querySelector("#problem p");
  if (entry && (problem || !page)) entry.value = body.get("value");
  if (dialog && problem) {
    Object.assign(dialog.querySelector("[role=alert]"), { textContent: problem.textContent, hidden: false });
    return;
  }
  dialog?.close();
  document.getElementById("problem").replaceChildren(...(problem ? [problem] : []));
  document.querySelector("[data-focus]")?.focus();
}

function openDialog(button) {
  const { opens, ...values } = button.dataset;
  const dialog = document.getElementById(opens);
  const form = dialog.querySelector("form");
  form.reset();
  dialog.querySelector("[role=alert]").hidden = true;
  for (const [name, value] of Object.entries(values)) {
    if (form.elements[name]) form.elements[name].value = value;
    all(`[data-shows=${name}]`, dialog).forEach((each) => (each.textContent = value));
  }
  dialog.showModal();
}

function showFieldsOfSource(channel) {
  const source = channel.querySelector("select").value;
  for (const field of all("[data-sources]", channel)) {
    field.hidden = !field.dataset.sources.split(" ").includes(source);
  }
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.dataset.opens) openDialog(button);
  if (button && "closes" in button.dataset) button.closest("dialog").close();
  if (button && "back" in button.dataset) history.back();
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  unsaved = false;
  if (form.method !== "post") return;
  const inPlace = live && !("leaves" in form.dataset);
  if (posting || inPlace) event.preventDefault();
  if (posting) return;
  if (inPlace) {
    post(form, event.submitter);
  } else {
    posting = true;
    event.submitter?.setAttribute("aria-busy", "true");
  }
});

document.addEventListener("input", ({ target }) => {
  unsaved ||= Boolean(target.closest("[data-guarded]"));
  // What is issued is the draft on the screen, so a changed option needs a new draft first.
  const previewed = target.closest("[data-previews]");
  if (previewed) {
    all(`[data-opens=${previewed.dataset.previews}]`).forEach((each) => (each.disabled = true));
    previewed.querySelector("button").classList.add("primary");
  }
});

document.addEventListener("change", ({ target }) => {
  const channel = target.closest("[data-channel]");
  if (channel) showFieldsOfSource(channel);
  if (target.type === "file" && target.files.length) {
    const file = target.files[0];
    target.parentElement.querySelector("span").textContent = file.name;
    target.parentElement.classList.add("chosen");
    target.setCustomValidity(file.size > Number(target.dataset.limit) ? target.dataset.tooLarge : "");
    target.reportValidity();
  }
});

addEventListener("pointerdown", () => (pressed = true));
for (const name of ["pointerup", "pointercancel", "contextmenu", "blur"]) {
  addEventListener(name, () => setTimeout(() => (pressed = false), 50));
}
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
addEventListener("pageshow", () => {
  posting = leaving = false;
  all("[aria-busy]").forEach((each) => each.removeAttribute("aria-busy"));
});

all("[data-channel]").forEach(showFieldsOfSource);
document.querySelector("[data-focus]")?.focus();
if (live) setTimeout(poll, live);
