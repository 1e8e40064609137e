"""PX4 flights. The made-up ones are a sample-by-sample run of the rate loop, written as ULog files."""

import struct
from collections import deque
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from typer.testing import CliRunner

from swarmeng import tune_pid
from swarmeng.cli.app import app
from swarmeng.errors import InputError
from swarmeng.pid import PidResult
from swarmeng.pid.search.identify_flight import FlownLoop
from swarmeng.pid.spec.flight_log import FlightLog, read_flight

SHIPPED = Path(__file__).parents[2] / "scenarios" / "px4-flight.ulg"
RATE = 500
GAIN, LAG, DELAY = 120.0, 0.04, 0.012
PARAMETERS = {
    "MC_PITCHRATE_K": 2.0,
    "MC_PITCHRATE_P": 0.07,
    "MC_PITCHRATE_I": 0.1,
    "MC_PITCHRATE_D": 0.0015,
    "MC_PITCHRATE_FF": 0.01,
    "IMU_GYRO_CUTOFF": 40.0,
    "IMU_DGYRO_CUTOFF": 20.0,
    "IMU_GYRO_NF0_FRQ": 70.0,
    "IMU_GYRO_NF0_BW": 20.0,
    "IMU_GYRO_RATEMAX": RATE,
    "MAV_SYS_ID": 7,
}


def fly(stick):
    """The time, set point and filtered rate of 36 s, at 100 Hz."""
    rng = np.random.default_rng(0)
    rows = 36 * RATE
    setpoint = signal.lfilter([0.1], [1, -0.9], stick * np.repeat(rng.normal(size=rows // 150), 150))
    gust = signal.lfilter([0.001], [1, -0.99], rng.normal(size=rows))
    sections = np.vstack(
        [signal.butter(2, 40, fs=RATE, output="sos"), np.concatenate(signal.iirnotch(70, 3.5, RATE))]
    )
    sensor_num, sensor_den = signal.sos2tf(sections)
    body_num, body_den, _ = signal.cont2discrete(([GAIN], [LAG, 1, 0]), 1 / RATE)
    num, den = np.convolve(body_num[0], sensor_num)[1:], np.convolve(body_den, sensor_den)[1:]
    torques, rates = np.zeros(len(num)), np.zeros(len(den))
    on_the_way = deque([0.0] * round(DELAY * RATE))
    logged = np.zeros(rows)
    integral = slope = 0.0
    for k in range(rows):
        logged[k] = rate = num @ torques - den @ rates
        slope += ((rate - rates[0]) * RATE - slope) * (1 - np.exp(-2 * np.pi * 20 / RATE))
        error = setpoint[k] - rate
        on_the_way.append(2 * (0.07 * error + integral - 0.0015 * slope) + 0.01 * setpoint[k])
        integral += 0.1 * error / RATE
        torques[1:], rates[1:] = torques[:-1], rates[:-1]
        torques[0], rates[0] = on_the_way.popleft() + gust[k], rate
    return np.arange(rows)[::5] / RATE, setpoint[::5], logged[::5]


def write_ulog(path, flight, airborne=(1, 35), parameters=PARAMETERS, change_at=None, axis=1):
    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    def parameter(name, value):
        key = f"{'float' if isinstance(value, float) else 'int32_t'} {name}".encode()
        return message(
            "P", bytes([len(key)]) + key + struct.pack("<f" if isinstance(value, float) else "<i", value)
        )

    topics = {
        "vehicle_angular_velocity": "float[3] xyz;",
        "vehicle_rates_setpoint": "float roll;float pitch;float yaw;",
        "vehicle_land_detected": "bool landed;",
    }
    parts = [b"ULog\x01\x12\x35\x01" + struct.pack("<Q", 0)]
    parts += [message("F", f"{name}:uint64_t timestamp;{fields}".encode()) for name, fields in topics.items()]
    parts += [parameter(*each) for each in parameters.items()]
    parts += [message("A", struct.pack("<BH", 0, n) + name.encode()) for n, name in enumerate(topics)]
    for time, setpoint, rate in zip(*flight, strict=True):
        stamp = round(1e6 * (time + 100))
        parts.append(message("D", struct.pack("<HQ3f", 0, stamp, *(rate * np.eye(3)[axis]))))
        parts.append(message("D", struct.pack("<HQ3f", 1, stamp, *(setpoint * np.eye(3)[axis]))))
        if time % 1 == 0:
            parts.append(message("D", struct.pack("<HQ?", 2, stamp, not airborne[0] <= time < airborne[1])))
        if time == change_at:
            parts.append(parameter("MC_PITCHRATE_P", 0.09))
    path.write_bytes(b"".join(parts))
    return path


@pytest.fixture(scope="module")
def lively():
    return fly(stick=1.0)


@pytest.fixture
def ulog(tmp_path, lively):
    return write_ulog(tmp_path / "flight.ulg", lively)


def failed(result):
    return {check.id for check in result.checks if not check.passed}


def test_the_airframe_is_found_and_its_parameters_are_written(ulog, tmp_path):
    run = CliRunner().invoke(
        app, ["pid", str(ulog), "--axis", "pitch", "--json", "--out", str(tmp_path / "out")]
    )
    assert run.exit_code == 0
    result = PidResult.model_validate_json(run.stdout)
    answer = result.answer
    assert (answer.model.gain, answer.model.lag) == pytest.approx((GAIN, LAG), rel=0.08)
    assert answer.model.delay == pytest.approx(DELAY, abs=0.002)
    # The band-pass filter's ends are no part of the fit: no residual stands out from the gusts'.
    residuals = np.subtract(result.details.log.output, result.details.log.fitted)
    assert np.abs(residuals).max() < 5 * answer.model.rms
    assert (answer.b, answer.c, answer.tf) == pytest.approx((1, 0, 1 / (40 * np.pi)))
    flown = result.details.comparisons[0]
    assert flown.name == "Flown gains"
    assert (flown.kp, flown.ki, flown.kd, flown.b) == pytest.approx((0.14, 0.2, 0.003, 0.15 / 0.14))
    lines = (tmp_path / "out" / "px4.params").read_text().splitlines()
    rows = [line.split("\t") for line in lines if not line.startswith("#")]
    assert {(system, component, kind) for system, component, _, _, kind in rows} == {("7", "1", "9")}
    written = {name.removeprefix("MC_PITCHRATE_"): float(value) for _, _, name, value, _ in rows}
    assert written == pytest.approx(
        {"K": 1, "P": answer.kp, "I": answer.ki, "D": answer.kd, "FF": 0}, abs=1e-9
    )


def test_the_shipped_flight_is_this_one_about_the_roll_axis(tmp_path, lively):
    parameters = {name.replace("PITCH", "ROLL"): value for name, value in PARAMETERS.items()}
    ours = write_ulog(tmp_path / "roll.ulg", [each[::2] for each in lively], parameters=parameters, axis=0)
    assert read_flight(SHIPPED, "roll").rate == pytest.approx(read_flight(ours, "roll").rate, abs=1e-5)


def test_a_hover_fails_with_the_flight_to_make(tmp_path):
    result = tune_pid(write_ulog(tmp_path / "hover.ulg", fly(stick=0.01)), axis="pitch", controller="pi")
    assert "fit.validation" in failed(result)
    assert "stick reversals" in result.warnings[0]
    assert "px4.params" not in result._exports()


def test_only_the_airborne_part_with_one_set_of_gains_is_used(tmp_path, lively):
    log = read_flight(write_ulog(tmp_path / "a.ulg", lively, airborne=(1, 30), change_at=8.0), "pitch")
    assert (log.start, log.start + log.time[-1]) == pytest.approx((8, 28), abs=0.05)
    assert log.flown.kp == pytest.approx(0.18)


def test_useless_files_are_refused(tmp_path, lively, ulog):
    with pytest.raises(InputError, match=r"no 10 s of unbroken flight.*Fly again"):
        tune_pid(write_ulog(tmp_path / "ground.ulg", lively, airborne=(0, 0)), axis="pitch")
    with pytest.raises(InputError, match="too slowly"):
        tune_pid(write_ulog(tmp_path / "slow.ulg", [each[::10] for each in lively]), axis="pitch")
    with pytest.raises(InputError, match="MC_ROLLRATE_P"):
        tune_pid(ulog)
    with pytest.raises(InputError, match="never moves"):
        tune_pid(write_ulog(tmp_path / "still.ulg", (lively[0], 0 * lively[1], lively[2])), axis="pitch")
    for content in (b"", b"time,u,y\n" * 9, ulog.read_bytes()[:200]):
        ulog.write_bytes(content)
        with pytest.raises(InputError, match=r"ULog|no topic"):
            tune_pid(ulog)


HELD = {"kp": 0.1, "ki": 0.1, "kd": 0.002}


def test_sabotage_of_the_simulation(monkeypatch, ulog):
    rate = FlownLoop.rate
    monkeypatch.setattr(FlownLoop, "rate", lambda loop, point: rate(loop, point + 0.2))
    assert failed(tune_pid(ulog, axis="pitch", controller=HELD)) >= {"fit.rms", "fit.percent"}


def test_sabotage_of_the_filters(monkeypatch, ulog):
    monkeypatch.setattr(FlightLog, "filtered", lambda _, airframe: airframe)
    assert "fit.model" in failed(tune_pid(ulog, axis="pitch", controller=HELD))


def test_the_measured_flight(measured_data):
    result = tune_pid(measured_data("px4_flight") / "flight.ulg", axis="roll")
    answer = result.answer
    assert result.passed
    assert answer.model.validation >= 65
    gains = {"kp": answer.kp, "ki": answer.ki, "kd": answer.kd, "derivative_filter": answer.tf}
    for gain in (209, 241):  # a separate fit, from set point to gyro through the flown gains
        assert tune_pid(f"{gain}exp(-0.022s)/(s(0.035s+1))", controller=gains).answer.metrics.ms <= 2.1
