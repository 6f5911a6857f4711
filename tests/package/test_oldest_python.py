"""The client-only install on a real Python 3.9."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.cli.programs import missing

HERE = Path(__file__).parent


def test_the_client_works_on_python_3_9(server, tmp_path):
    def run(*command, **variables):
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | variables
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    # pyenv has the command even where it does not have the version.
    pythons = filter(shutil.which, ["python3.9", "pypy3.9"])
    if all(
        run(python, "-m", "venv", "--without-pip", "old", PYENV_VERSION="3.9").returncode
        for python in pythons
    ):
        missing("Python 3.9")
    source = shutil.copytree(HERE.parents[1] / "client", tmp_path / "source")
    # Our own pip builds it, which PyPy's would take several times as long to do.
    pip = [sys.executable, "-m", "pip"]
    built = run(*pip, "wheel", "--no-deps", "--no-build-isolation", source)
    assert built.returncode == 0, built.stderr
    [wheel] = tmp_path.glob("*.whl")
    installed = run(*pip, "--python", "old", "install", "--no-compile", f"{wheel}[yaml]")
    assert installed.returncode == 0, installed.stderr

    toured = run("old/bin/python", HERE / "tour.py", SHRINKBALL_URL=server.url, SHRINKBALL_TOKEN="")
    assert toured.returncode == 0, toured.stderr
    assert "shrinkball-client" in toured.stdout and "(3, 9)" in toured.stdout
