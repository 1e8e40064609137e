// The files of the run on show, and its full report.

import { bench } from "./bench.js";
import { byId, element } from "./dom.js";

const TITLES = {
  "report.pdf": "Report (PDF)",
  "report.html": "Report (HTML)",
  "result.json": "Result (JSON)",
  "scenario.toml": "Scenario file",
  "scenario.zip": "Scenario with its data (zip)",
};
// The report is written when it is asked for, which takes a core for seconds. The plots go first.
const REPORT_DELAY_MS = 300;
// One variant often follows another, so its report waits until its place is this near to the window.
const VARIANT_MARGIN = "200px";

const [downloads, reportNote] = ["downloads", "report-note"].map(byId);
let report = byId("report");
let reportTimer;
let approach = null;

function fitReport() {
  const page = report.contentDocument?.documentElement;
  if (page) report.style.height = `${Math.ceil(page.getBoundingClientRect().height) + 20}px`;
}

// Each report has a new frame, as a change of address would add to the browser's Back button.
function replaceReport(address) {
  const frame = element("iframe", { id: "report", title: "Report", sandbox: "allow-same-origin", hidden: "" });
  if (address) {
    frame.src = address;
    frame.addEventListener("load", () => {
      frame.hidden = false;
      reportNote.hidden = true;
      fitReport();
      frame.contentDocument?.addEventListener("toggle", fitReport, true);
    });
  }
  report.replaceWith(frame);
  report = frame;
  reportNote.hidden = false;
}

function showRun(run) {
  clearTimeout(reportTimer);
  approach?.disconnect();
  replaceReport(null);
  downloads.replaceChildren();
  if (!run) return;
  const address = `/api/runs/${run.id}`;
  const names = new Set([...Object.keys(TITLES).filter((name) => run.files.includes(name)), ...run.files]);
  for (const name of names) {
    const style = name === "report.pdf" ? "button small primary" : "button small";
    downloads.append(element("a", { class: style, href: `${address}/${name}`, download: name }, TITLES[name] ?? name));
  }
  const showReport = () => replaceReport(`${address}/report.html`);
  reportTimer = setTimeout(run.changes ? () => onApproach(showReport) : showReport, REPORT_DELAY_MS);
}

function onApproach(act) {
  const onChange = (entries) => {
    if (!entries.at(-1).isIntersecting) return;
    approach.disconnect();
    act();
  };
  approach = new IntersectionObserver(onChange, { rootMargin: VARIANT_MARGIN });
  approach.observe(reportNote);
}

// The files are those of a checked run, so they are withheld while another design is on show.
function qualify() {
  const { shown, stale, unchecked } = bench;
  let note = "";
  if (unchecked) note = "A design that was moved by hand has no report or exports. Check it, or reset it.";
  else if (stale) note = "These are of the result on show, whose inputs differ from the present ones.";
  byId("files-note").textContent = note;
  byId("files").hidden = !shown;
  downloads.hidden = byId("full-report").hidden = !shown || unchecked;
}

bench.watch("shown", showRun);
for (const name of ["shown", "stale", "unchecked"]) bench.watch(name, qualify);
new ResizeObserver(() => requestAnimationFrame(fitReport)).observe(reportNote.parentElement);
