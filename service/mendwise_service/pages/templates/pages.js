"use strict";
// The server draws everything. This only fetches a page again and swaps in the part that changed.

const byId = (id) => document.getElementById(id);
const parsed = async (response) => new DOMParser().parseFromString(await response.text(), "text/html");

async function refusalIn(response) {
  if (response.headers.get("content-type")?.includes("json")) return (await response.json()).detail;
  return (await parsed(response)).querySelector(".refusal")?.textContent ?? "The service could not answer.";
}

async function followProgress() {
  for (let old; (old = document.querySelector("[data-live]")); ) {
    await new Promise((wake) => setTimeout(wake, document.hidden ? 5000 : 700));
    const response = await fetch(location.href).catch(() => null);
    if (!response || response.status >= 429) continue;
    const fresh = response.ok && (await parsed(response)).getElementById(old.id);
    if (!fresh || (old.dataset.live === "reload" && !fresh.hasAttribute("data-live"))) return location.reload();
    if (fresh.outerHTML === old.outerHTML) continue;
    const focused = old.contains(document.activeElement) && document.activeElement.getAttribute("href");
    old.replaceWith(fresh);
    [...fresh.querySelectorAll("a")].find((link) => link.getAttribute("href") === focused)?.focus();
  }
}

async function sendAtOnce(form) {
  const response = await fetch(form.action, { method: "POST" });
  if (response.ok) return location.reload();
  form.querySelector("[role=status]").textContent = await refusalIn(response);
}

function swapSteps(fresh) {
  const focused = document.activeElement.id;
  for (const field of byId("steps").querySelectorAll("input, textarea, details")) {
    const twin = [...fresh.querySelectorAll(field.tagName)].find((other) =>
      field.id ? other.id === field.id : other.name === field.name && other.value === field.value);
    if (twin && field.matches("details")) twin.open ||= field.open;
    else if (twin) Object.assign(twin, { value: field.value, checked: field.checked });
  }
  byId("steps").replaceWith(fresh);
  byId(focused)?.focus({ preventScroll: true });
}

function leadThroughUpload(form) {
  const status = byId("upload-status");
  let latest = 0;
  let storing = false;

  async function send(step) {
    const turn = ++latest;
    const body = new FormData(form);
    body.set("step", step);
    storing = step === "report";
    form.setAttribute("aria-busy", "true");
    status.textContent = storing ? "Storing the rows…" : "Reading the file…";
    let message = "The file could not be sent. If it has changed since you chose it, choose it again.";
    try {
      const response = await fetch(form.action, { method: "POST", body });
      if (response.redirected) return location.assign(response.url);
      const fresh = (await parsed(response.clone())).getElementById("steps");
      message = fresh ? "" : await refusalIn(response);
      if (fresh && turn === latest) swapSteps(fresh);
    } catch {
      // The message above stands.
    }
    if (turn !== latest) return;
    storing = false;
    form.removeAttribute("aria-busy");
    status.textContent = message;
  }

  form.addEventListener("change", ({ target }) => {
    if (target.dataset.clears) form.querySelectorAll(target.dataset.clears).forEach((stale) => stale.remove());
    if (byId("file").files.length && !storing && !target.closest("[data-no-preview]")) send("preview");
  });
  form.addEventListener("keydown", (event) => {
    // Enter in the fleet's name must not store the file before its reading has been seen.
    if (event.key !== "Enter" || !event.target.matches("input:not(#file)")) return;
    if (event.target.closest("[data-no-preview]")) return;
    event.preventDefault();
    event.target.blur();
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (!storing) send(event.submitter?.value || "preview");
  });
  addEventListener("pageshow", () => {
    storing = false;
    if (byId("file").files.length) send("preview");
  });
}

function openTarget() {
  const target = byId(location.hash.slice(1));
  if (!target?.matches("details")) return;
  target.open = true;
  target.querySelector("summary").focus();
}

openTarget();
followProgress();
document.querySelectorAll("form[data-at-once]").forEach(sendAtOnce);
if (byId("upload")) leadThroughUpload(byId("upload"));
