import shutil
import subprocess
import sys

import pytest

from tests.layers import ROOT


@pytest.mark.skipif(sys.platform != "linux", reason="./run looks for Qt's libraries only on Linux")
def test_a_user_who_is_not_root_is_given_the_command_for_qts_libraries(tmp_path):
    fakes = {"id": "echo 1000", "apt-get": "touch installed", "ldconfig": "echo 'libEGL.so.1 (libc6) => x'"}
    for name, body in fakes.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    script = shutil.copy(ROOT / "run", tmp_path)
    done = subprocess.run(
        [script, "test"],
        cwd=tmp_path,
        env={"PATH": f"{tmp_path}:/usr/bin:/bin"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "sudo apt-get install -y libgl1 " in done.stderr
    assert "libxcb-cursor0" in done.stderr and "libegl1" not in done.stderr
    assert not (tmp_path / "installed").exists()
