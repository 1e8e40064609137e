"""Which column is the input, which the output, and which the set point."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from swarmeng.inputs.logs.log import read_signals
from swarmeng.inputs.table_keys import TableKeys

from .oven import INPUT, OUTPUT, TIME, assert_oven, text


@pytest.mark.parametrize(
    "names",
    [
        *("OP,PV", "CV,PV", "MV,PV", "MV,CV", "OP,MV", "Output,PV", "Output,Input", "Input,Output", "a,b"),
        *("Output,Temperature", "Voltage,Output", "TIC101.OUT,TIC101.PV", "TIC101_OP,TIC101_PV", "Q1,T1"),
        *("Pump speed,Tank level", "Valve Position,Flow", "Fan speed,Room CO2", "CO2,PV2"),
        *("TIC-101/PID1/OUT.CV,TIC-101/PID1/PV.CV", "heater_pct,heater_temp", "CO %,Process Value"),
    ],
)
def test_roles_whatever_the_order_of_the_columns(read, names):
    drive, response = names.split(",")
    assert_oven(read(text(f"time,{drive},{response}\n", lambda t, u, y: f"{t},{u},{y}")))
    log = read(text(f"time,Setpoint,{response},{drive}\n", lambda t, u, y: f"{t},35,{y},{u}"))
    assert_oven(log)
    assert set(log.setpoint) == {35}


def test_in_automatic_the_signal_that_follows_the_set_point_is_the_measurement(read):
    time = np.arange(200.0)
    setpoint = 50 + 10 * np.sin(time / 30)
    rows = zip(time, setpoint, np.roll(setpoint, 3), 120 + 40 * np.cos(time / 30), strict=True)
    log = read(text("t,Setpoint,Input,Output\n", lambda *row: ",".join(map(str, row)), rows))
    assert log.names == ("Output", "Input")


def test_signals_that_contradict_their_names_get_a_warning(read):
    assert "other way round" in read(text("t,PV,OP\n", lambda t, u, y: f"{t},{u},{y}")).notes[0]


def test_other_columns_share_the_time_base(read):
    content = text(
        "t,U1,T1,U2,fan,SP\n", lambda t, u, y: f"{t},{u},{'Bad' if t == 15 else y},{t % 4},{t % 3},{t % 2}"
    )
    log = read(content, disturbances=["U2"])
    assert log.names == ("U1", "T1")
    for values, cycle in ((log.disturbances["U2"], 4), (log.others["fan"], 3), (log.setpoint, 2)):
        assert values.tolist() == (np.delete(TIME, 3) % cycle).tolist()


def test_several_inputs_and_outputs(tmp_path):
    path = tmp_path / "column.csv"
    path.write_text(text("t,a,b,c,d\n", lambda t, u, y: f"{t},{u},{y},{-u},{'Bad' if t == 5 else -y}"))
    log = read_signals(path, TableKeys(), inputs=["c", "a"], outputs=["b", 5])
    assert_allclose(
        [*log.inputs.values(), *log.outputs.values()], np.delete([-INPUT, INPUT, OUTPUT, -OUTPUT], 1, 1)
    )
    assert list(log.roles.record().roles) == ["time", "input 1", "input 2", "output 1", "output 2"]
