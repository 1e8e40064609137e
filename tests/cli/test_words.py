"""Other spellings of commands and flags, and errors in the words of the command line."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import swarmeng.runner
from swarmeng import InputError
from swarmeng.cli.execute import print_summary
from swarmeng.cli.flag_errors import in_flags
from swarmeng.cli.words import CommandLine
from swarmeng.pid.spec.resolve import read_plant
from swarmeng.registry import resolve

pytestmark = pytest.mark.usefixtures("no_drawing")

STORED = Path(__file__).parents[1] / "product" / "format-1"


@pytest.fixture
def scenario_of(swarmeng_cli, monkeypatch):
    """The validated scenario that a command builds, without solving it."""

    def build(*words):
        specs = []

        def stop(given, **_):
            specs.append(resolve(given)[1])
            raise SystemExit(0)

        monkeypatch.setattr(swarmeng.runner, "run_scenario", stop)
        code, _, error = swarmeng_cli(*words)
        assert code == 0, error
        return specs[0]

    return build


@pytest.mark.parametrize("den", ["1,2,1", "[1 2 1]", "1 2 1", "[1, 2, 1]"])
def test_a_plant_from_its_coefficients(scenario_of, den):
    plant = read_plant(scenario_of("pid", "--num", "-1 3", "--den", den, "--delay", "200ms")).plant
    assert (list(plant.num), list(plant.den), plant.delay) == ([-1, 3], [1, 2, 1], pytest.approx(0.2))


@pytest.mark.parametrize("flag", ["--pm", "--PM", "--PhaseMargin", "--phase_margin"])
def test_a_phase_margin_by_its_other_names(scenario_of, flag):
    assert scenario_of("pidtune", "1/(s+1)^3", flag, 60).limits.phase_margin == 60


@pytest.mark.parametrize(("text", "factor"), [("6", 6), ("20dB", 10)])
def test_a_bare_gain_margin_is_a_factor(scenario_of, text, factor):
    assert scenario_of("pid", "1/(s+1)^3", f"--gm={text}").limits.gain_margin == pytest.approx(factor)


@pytest.mark.parametrize(("text", "band"), [("2", (1.96, 2.04)), ("0.5 to 2", (0.5, 2))])
def test_a_crossover_is_one_frequency_or_a_range(scenario_of, text, band):
    assert scenario_of("pid", "1/(s+1)^3", "--wc", text).limits.crossover == pytest.approx(band)


@pytest.mark.parametrize("words", ["-h", "help", "pid -h", "help pid", "roots x -h", "minimize -h", "run -h"])
def test_help(swarmeng_cli, words):
    code, shown, _ = swarmeng_cli(*words.split())
    assert (code, shown[:15]) == (0, "Usage: swarmeng")


@pytest.mark.parametrize("objective", ["-h", "-cosh(h)"])
def test_a_formula_with_an_h_is_no_call_for_help(scenario_of, objective):
    assert scenario_of("minimize", objective, "--bounds", "0:1").objective == objective


@pytest.mark.parametrize(
    ("guessed", "ours"),
    [
        ("pid --num -1 2 --den [1 2 1]", "pid --num -1,2 --den 1,2,1"),
        ("pid --plant tf(1,[1,1]);", "pid tf(1,[1,1])"),
        ("pidtune 1/(s+1)^3 PI 2", "pid 1/(s+1)^3 --type pi --wc 2"),
        ("pid 1/(s+1)^3 -pm 60", "pid 1/(s+1)^3 --pm 60"),
        ("fzero cos(x)-x [0 pi]", "roots cos(x)-x --bounds 0:pi"),
        ("fminbnd x^2 -1 3", "minimize x^2 --bounds -1:3"),
        ("minimize --bounds -1 3 x^2", "minimize x^2 --bounds -1:3"),
        ("solve sin(2x)==1e-3*pi x", "roots sin(2x)==1e-3*pi"),
    ],
)
def test_arguments_in_the_order_of_matlab(scenario_of, guessed, ours):
    def plain(command):
        return scenario_of(*command.split()).model_dump_json().replace(",", " ")

    assert plain(guessed) == plain(ours)


def test_a_bad_item_does_not_make_its_list_too_short(swarmeng_cli):
    (line,) = swarmeng_cli("compare", "spheer")[2].splitlines()
    assert "Did you mean 'sphere'?" in line


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("px4-flight", ["All 32 checks", "300 dropped", "0.51178", "MC_ROLLRATE_FF", "56.2", "feed-forward"]),
        ("position-track", ["580 dropped", "[m, assumed]", "0.0451 m"]),
        ("study", ["rosenbrock 4D", "Overall: see --verbose"]),
        ("rendezvous", ["86400.0", "true anomaly 40"]),
    ],
)
def test_a_long_summary_is_condensed_to_a_screen(capsys, name, kept):
    print_summary(swarmeng.load_result(STORED / f"{name}.json")._document(), verbose=False)
    shown = capsys.readouterr().out
    assert len(shown.splitlines()) <= 24
    assert [text for text in kept if text not in " ".join(shown.split())] == []


def test_maximize_is_a_command(scenario_of):
    assert scenario_of("maximize", "x", "--range", "0:1").maximize


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("rots x", "Did you mean 'roots'?"),
        ("loop.toml", "swarmeng run loop.toml"),
        ("roots x --bonds 0:1", "Did you mean --bounds?"),
        ("pid 1/s --phase-margn 50", "Did you mean --phase-margin?"),
        ("compare sphere --sedes 3", "Did you mean --seeds?"),
        ("transfer --form geo", "Did you mean --from?"),
        ("pid 1/s --Ts 2", "--sample-time or --settling-time"),
        ("pid --num 1", "--den: is missing"),
        ("pid 1/s --pm", "--phase-margin: needs a value"),
        ("pidtune 1/s pi --type pd", "--type: is given twice"),
        ("solve a*x=4 x", "leave out 'x'"),
        ("fzero cos(x) 1", "first guess"),
        ("minimize x --bounds 5:1", "error: --bounds: "),
        ("pid 1/s --num 1 --den 1,1", "second plant"),
        ("pid --num 1 --den 0", "error: --num and --den: "),
        ("pid 1/(s+1 --pm 50", "error: PLANT: "),
        ("pid 1/(s+1) --pm 500", "error: --phase-margin: "),
        ("pid 1/(s+1) --type lead", "error: --type: "),
        ("roots x --method psso", "error: --method: "),
        ("roots x --bounds x=2:1", "error: --bounds x: "),
        ("minimize x --constraint x<=)", "error: --constraint"),
        ("transfer --from 300km --to geo --isp 300kg --mass 1kg", "error: --isp: "),
    ],
)
def test_an_error_speaks_of_commands_and_flags(swarmeng_cli, words, said):
    code, _, error = swarmeng_cli(*words.split())
    assert code == 2
    assert said in error


@pytest.mark.parametrize(
    ("key", "typed", "named"),
    [
        ("inner.limits.ms", {"--inner-ms", "--ms"}, "--inner-ms"),
        ("limits.ms", {"--inner-ms", "--ms"}, "--ms"),
        ("to.inclination", {"--to", "--inclination"}, "--to inclination"),
        ("burns[2].dv", {"--burn"}, "--burn dv (number 2)"),
        ("limits.ok", {"--min-ok"}, "--min-ok"),
        ("plant.mass", set(), "plant.mass"),
    ],
)
def test_a_key_finds_its_flag_by_name(key, typed, named):
    line = CommandLine(["any"], {*typed, "--to-inclination"}, typed)
    assert in_flags(InputError("bad.", key), line) == f"{named}: bad."


def test_a_key_in_a_message_becomes_a_flag_but_the_user_s_text_stays():
    line = CommandLine(["pid"], {"--sample-time"})
    error = InputError("'a controller.sample_time' is bad. Give controller.sample_time.")
    assert in_flags(error, line) == "'a controller.sample_time' is bad. Give --sample-time."


def test_an_error_in_a_scenario_file_names_its_key(swarmeng_cli):
    Path("a.toml").write_text('kind = "roots"\nequations = ["x"]\noptimizer.method = "psso"')
    assert "a.toml: optimizer.method: " in swarmeng_cli("run", "a.toml")[2]
    assert "a.toml: --method: " in swarmeng_cli("run", "a.toml", "--method", "psso")[2]


def test_the_shell_completes_a_flag(monkeypatch):
    monkeypatch.setenv("_SWARMENG_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", "swarmeng pid --phase")
    monkeypatch.setenv("COMP_CWORD", "2")
    assert subprocess.check_output([sys.executable, "-m", "swarmeng"], text=True).split() == [
        "--phase-margin"
    ]


def test_the_summary_leaves_passed_checks_to_verbose(swarmeng_cli):
    command = ("report", STORED / "cubic.json", "--out", "out")
    name = json.loads(command[1].read_bytes())["checks"][0]["name"]
    short = swarmeng_cli(*command)[1]
    long = swarmeng_cli(*command, "--verbose")[1]
    assert "Answer" in short
    assert len(short.splitlines()) <= 24
    for detail in (name, "How far to trust it"):
        assert detail in long
        assert detail not in short


def test_the_summary_shows_a_failed_check_and_no_other(swarmeng_cli):
    code, shown, _ = swarmeng_cli("minimize", "x", "--constraint", "x >= 2", "--bounds", "0:1", "--no-report")
    assert code == 1
    assert "\n  FAIL " in shown
    assert "PASS" not in shown
