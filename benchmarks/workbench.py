"""How quickly the workbench's tuner answers in Chromium, beside python-control doing the sums alone.

    python benchmarks/workbench.py [PLANT ...]

A redraw is timed in the page, from a slider's input event until the frame with the new curves and figures has
been painted. A retune is timed from the release of the robustness slider until the new run's verdict is shown
and its design is drawn. python-control computes the same four responses and the margins on the nominal plant,
with dead time as a Padé approximant and the craft as a nonlinear system. It draws nothing.
"""

import sys
import time

import control
import numpy as np
from serving import workbench_in_chromium

PLANTS = {
    "dead time": "Transfer function",
    "from a log": "Step test",
    "from a flight": "PX4 flight",
    "altitude": "Altitude",
}
"""The form's examples, by the option that shows each."""
MOVES = 40
RETUNES = (1.4, 1.8, 1.5, 2.0, 1.7)
PADE_ORDER = 3
TIME_POINTS = 400
PATIENCE_MS = 180_000

HELPERS = """
const tuner = document.getElementById("tuner");
const { bench } = await import("/static/bench.js");
const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
const until = (holds) => new Promise((done) => {
  const observer = new MutationObserver(() => holds() && done(observer.disconnect()));
  observer.observe(tuner, { attributes: true, subtree: true });
});
function move(slider, value) {
  slider.value = value;
  slider.dispatchEvent(new Event("input", { bubbles: true }));
  return until(() => tuner.ariaBusy === "false").then(painted);
}
"""
DRAG = f"""async (slider, values) => {{ {HELPERS}
  const times = [];
  for (const value of values) {{
    const started = performance.now();
    await move(slider, value);
    times.push(performance.now() - started);
  }}
  return times;
}}"""
RETUNE = f"""async (slider, value) => {{ {HELPERS}
  await move(slider, value);
  const started = performance.now();
  slider.dispatchEvent(new Event("change", {{ bubbles: true }}));
  await until(() => !bench.unchecked).then(painted);
  return performance.now() - started;
}}"""


def stored_result(page):
    """That of the run on show, once the report that the page shows has been written."""
    run = page.evaluate("import('/static/bench.js').then(({ bench }) => bench.shown.id)")
    page.request.get(f"/api/runs/{run}/report.html", timeout=PATIENCE_MS)
    return page.request.get(f"/api/runs/{run}/result.json").json()


def python_control(result):
    """The responses and margins of a stored design."""
    kp, ki, kd, tf, b, c = (result["answer"][name] for name in ("kp", "ki", "kd", "tf", "b", "c"))
    details = result["details"]
    model = details["plants"][0]
    # In state space, as the products of a flight's polynomials overflow.
    plant = control.tf2ss(model["num"], model["den"]) * control.tf2ss(
        *control.pade(model["delay"], PADE_ORDER)
    )
    s = control.tf("s")
    derivative = kd * s / (tf * s + 1)
    feedback = control.ss(kp + ki / s + derivative)
    forward = control.ss(b * kp + ki / s + c * derivative)
    sensitivity = control.feedback(1, plant * feedback)
    time = np.linspace(0, details["responses"]["load"]["time"][-1], TIME_POINTS)
    control.stability_margins(plant * feedback)
    control.frequency_response(
        plant * feedback, np.geomspace(0.03, 30, 240) * result["answer"]["metrics"]["crossover"]
    )
    control.step_response(plant * sensitivity, time)
    control.step_response(sensitivity - 1, time)
    if result["scenario"]["plant"].get("model"):
        take_off(result, np.linspace(0, details["responses"]["setpoint"]["time"][-1], TIME_POINTS))
    else:
        control.step_response(forward * plant * sensitivity, time)
        control.step_response(forward * sensitivity, time)


def take_off(result, time):
    kp, ki, kd, tf, b, tt = (result["answer"][name] for name in ("kp", "ki", "kd", "tf", "b", "tt"))
    craft = result["scenario"]["plant"]

    def rates(_time, state, setpoint, _parameters):
        height, velocity, thrust, integral, filtered = state
        u = kp * (b * setpoint[0] - height) + integral - kd * (height - filtered) / tf
        u_sat = np.clip(u, 0, craft["max_thrust"])
        acceleration = (thrust - craft["drag"] * velocity) / craft["mass"] - 9.80665
        if height <= 0:
            acceleration = max(acceleration, 0)
        integrand = ki * (setpoint[0] - height) + (u_sat - u) / tt
        return (
            velocity,
            acceleration,
            (u_sat - thrust) / craft["motor_lag"],
            integrand,
            (height - filtered) / tf,
        )

    system = control.nlsys(rates, states=5, inputs=1)
    control.input_output_response(system, time, result["details"]["setpoint"])


def milliseconds(function, *arguments):
    started = time.perf_counter()
    function(*arguments)
    return 1000 * (time.perf_counter() - started)


def measure(page, option):
    page.goto("/pid")
    page.get_by_role("radio", name=option).check()
    page.get_by_role("button", name="Run", exact=True).click()
    page.locator("#tuner[aria-busy=false]").wait_for(timeout=PATIENCE_MS)
    result = stored_result(page)
    gain = page.get_by_role("slider", name="Proportional gain")
    robustness = page.get_by_role("slider", name="Robustness")
    # The first drags go on while the designs for the robustness slider are still being tuned.
    gain.hover()
    by_gain = gain.evaluate(DRAG, (result["answer"]["kp"] * np.linspace(0.5, 2, MOVES)).tolist())
    by_ms = robustness.evaluate(DRAG, np.linspace(1.2, 2.4, MOVES).tolist())
    retunes = []
    for ms in RETUNES:
        retunes.append(robustness.evaluate(RETUNE, ms))
        stored_result(page)
    peer = np.median([milliseconds(python_control, result) for _ in range(7)])
    cells = [f"{np.median(each):.0f} / {np.percentile(each, 95):.0f}" for each in (by_gain, by_ms)]
    return [*cells, f"{peer:.0f}", f"{np.median(by_gain) / peer:.2f}", f"{np.median(retunes) / 1000:.2f}"]


def main(names):
    print(
        "| plant | gain slider, median / 95 % (ms) | Ms slider (ms) | python-control, no drawing (ms) "
        "| ratio | retune (s) |\n|---|--:|--:|--:|--:|--:|"
    )
    with workbench_in_chromium(["--disable-gpu"]) as new_page:
        for name in names:
            page = new_page()
            print("|", " | ".join([name, *measure(page, PLANTS[name])]), "|", flush=True)
            page.close()


if __name__ == "__main__":
    main(sys.argv[1:] or PLANTS)
