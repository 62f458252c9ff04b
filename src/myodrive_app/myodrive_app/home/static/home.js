// The pages come whole from the server, which escapes users' text and decides everything.

const NO_ANSWER = "myodrive does not answer. Start `myodrive home` again, and open the address that it prints.";
const POLL_MS = 300;

const dialog = document.querySelector("dialog");

// Sent from here, so that a refused form keeps what was typed.
async function submit(event) {
  event.preventDefault();
  const form = event.target;
  const error = form.querySelector(".error");
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  error.textContent = "";
  const body = new URLSearchParams(new FormData(form));
  const reply = await fetch(form.getAttribute("action"), { method: "POST", body })
    .then((response) => (response.ok ? response.json() : { error: `That failed: ${response.statusText}.` }))
    .catch(() => ({ error: NO_ANSWER }));
  const holder = form.closest("[data-from]"); // only that is renewed, since other forms may be half filled in
  if (reply.go) return holder ? load(holder) : location.assign(reply.go);
  form.ariaBusy = null;
  if (reply.dialog) {
    dialog.innerHTML = reply.dialog;
    dialog.showModal();
  } else {
    error.textContent = reply.error;
    error.scrollIntoView({ block: "nearest" });
  }
}

function show(choice) {
  const url = new URL(choice.dataset.shows, location.href);
  url.searchParams.set(choice.name, choice.value);
  location.assign(url);
}

function fillDown() {
  const [first, ...others] = [...document.querySelectorAll("#muscles tr:has(input)")].map((row) =>
    row.querySelectorAll("input"),
  );
  for (const row of others) {
    // Each muscle pushes in its own part of the turn.
    row.forEach((input, k) => input.name.endsWith("_deg") || (input.value ||= first[k].value));
  }
}

async function load(holder) {
  try {
    const response = await fetch(holder.dataset.from);
    if (response.redirected) location.assign(response.url);
    else if (response.ok) holder.innerHTML = await response.text();
    else holder.textContent = `That failed: ${response.statusText}.`;
  } catch {
    holder.textContent = NO_ANSWER;
  }
}

async function followJob() {
  const doing = document.getElementById("doing");
  const link = document.getElementById("console");
  const job = await fetch("job").then((response) => response.json()).catch(() => undefined);
  if (job === null) return location.replace("running");
  if (job === undefined) doing.textContent = `${NO_ANSWER} A trial ends when myodrive does.`;
  if (job?.ending) doing.textContent = "It is being ended.";
  link.hidden = !job?.console || job.ending;
  if (!link.hidden) {
    doing.textContent = "It is run from the console. Nothing can be changed here until it has ended.";
    // The fragment tells the console the way back.
    link.href = `${job.console}#home=${location.port}/${location.pathname.split("/")[1]}`;
    if (location.search) {
      history.replaceState(null, "", "running"); // so that Back does not open it again
      return location.assign(link.href);
    }
  }
  setTimeout(followJob, POLL_MS);
}

addEventListener("submit", submit);
addEventListener("change", ({ target }) => target.dataset.shows && show(target));
addEventListener("click", ({ target }) => {
  if (target.id === "fill-down") fillDown();
  if ("closes" in target.dataset) dialog.close();
});
// A wheel over a number would change it unseen.
addEventListener("wheel", ({ target }) => target.type === "number" && target.blur(), { passive: true });
addEventListener("pageshow", (event) => event.persisted && location.reload());
document.querySelectorAll("[data-from]").forEach(load);
if (document.getElementById("running")) followJob();
