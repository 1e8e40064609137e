import pytest

from swarmeng.inputs.spec import validate
from swarmeng.pid.spec.log import read_log
from swarmeng.pid.spec.scenario import Plant


@pytest.fixture
def read(tmp_path):
    def call(content, **keys):
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_log(validate(Plant, {"step_test": path, **keys}))

    return call
