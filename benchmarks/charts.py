"""How soon after the verdict the workbench shows the answer's own picture, in Chromium.

    python benchmarks/charts.py [KIND ...]

Each form's example is run three times, from a page that has been open for a few seconds. The time is taken in
the page, until the frame with the picture has been painted. WebGL is drawn in software.
"""

import sys

from serving import workbench_in_chromium

KINDS = ("transfer", "multiloop", "position", "roots", "minimize")
FLAGS = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
RUNS = 3
READING_MS = 4000  # before the first press of Run
RUN = """async () => {
  const { bench } = await import("/static/bench.js");
  const charts = document.getElementById("charts");
  let verdict;
  bench.watch("shown", () => (verdict = performance.now()));
  const drawn = new Promise((done) => {
    const isDrawn = () => bench.shown && charts.ariaBusy === "false";
    const observer = new MutationObserver(() => isDrawn() && done(observer.disconnect()));
    observer.observe(charts, { attributeFilter: ["aria-busy"] });
  });
  document.getElementById("run").click();
  await drawn;
  await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  const time = performance.now() - verdict;
  await fetch(`/api/runs/${bench.shown.id}/report.html`); // so that the next run has the machine to itself
  return time;
}"""


def main(kinds):
    print("| kind | first run (s) | later runs (s) |\n|---|--:|--:|")
    with workbench_in_chromium(FLAGS) as new_page:
        for kind in kinds:
            page = new_page()
            page.goto(f"/{kind}")
            page.wait_for_timeout(READING_MS)
            first, *later = (page.evaluate(RUN) / 1000 for _ in range(RUNS))
            print(f"| {kind} | {first:.2f} | {sum(later) / len(later):.2f} |", flush=True)
            page.close()


if __name__ == "__main__":
    main(sys.argv[1:] or KINDS)
