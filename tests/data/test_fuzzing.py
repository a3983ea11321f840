import os
import subprocess
import sys

import pytest

from tests.support import ROOT


@pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux")
@pytest.mark.parametrize(
    ("seed", "count"), [(0, 200), pytest.param(1, 3000, marks=pytest.mark.slow)]
)
def test_each_spoilt_table_ends_in_a_reading_or_one_message(seed, count):
    command = [sys.executable, "-m", "tests.data.fuzzing", str(seed), str(count)]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        command, cwd=ROOT, env=one_thread, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert 0.2 * count < int(done.stdout) < count
