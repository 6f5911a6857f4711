"""`import shrinkball`, from a clone and from both wheels, with and without a user's app.py and client.py."""

import pickle
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
import shrinkball

import app.engine
import client

ROOT = Path(__file__).parents[2]
LIBRARIES = [path for path in sys.path if path.endswith("-packages")]


@pytest.fixture(scope="module")
def installs(tmp_path_factory):
    """What each kind of install puts on the module path."""
    found = {"clone": [ROOT, ROOT / "client/import_name"]}
    alone = shutil.copytree(ROOT / "client", tmp_path_factory.mktemp("source") / "client")
    for name, source in {"whole": ROOT, "client only": alone}.items():
        folder = tmp_path_factory.mktemp("wheel")
        backend = tomllib.loads((source / "pyproject.toml").read_text())["build-system"]["build-backend"]
        build = [sys.executable, "-P", "-c", f"import {backend} as b; b.build_wheel({str(folder)!r})"]
        subprocess.run(build, cwd=source, check=True, capture_output=True)
        zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
        found[name] = [folder / "site"]
    return found


@pytest.fixture
def python(installs, tmp_path):
    """Runs Python in a folder with the user's own modules, where it sees one install and no other."""

    def run(install, own, *words):
        for name in own:
            (tmp_path / f"{name}.py").write_text("MINE = True")
        path = ":".join(map(str, installs[install] + LIBRARIES))
        command = [sys.executable, "-S", *words]
        done = subprocess.run(command, cwd=tmp_path, env={"PYTHONPATH": path}, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout

    return run


def test_it_gives_the_very_same_objects():
    for name in client.__all__:
        assert getattr(shrinkball, name) is getattr(client, name)
    assert shrinkball.Optimizer is app.engine.Optimizer
    assert all(hasattr(shrinkball, name) for name in dir(shrinkball)) and not hasattr(shrinkball, "Optimiser")


def test_its_parameters_and_errors_serve_for_an_optimizer():
    space = {"x": shrinkball.Float(0, 1), "n": shrinkball.Int(1, 9), "c": shrinkball.Categorical(["a", "b"])}
    optimizer = shrinkball.Optimizer({"space": space, "method": "random"})
    for trial in optimizer.ask(30):
        optimizer.tell(trial, error="broken")
    with pytest.raises(shrinkball.Conflict, match="already has a result"):
        optimizer.tell(1, 2.0)
    with pytest.raises(shrinkball.Paused, match="broken"):
        optimizer.ask()


BESIDE = """
import pickle, sys
import app as mine
import shrinkball

optimizer = shrinkball.Optimizer({"space": {"x": shrinkball.Float(0, 1)}})
assert optimizer.ask()
import client
assert client.MINE and sys.modules["app"] is mine
if not hasattr(mine, "MINE"):
    assert mine.engine.Optimizer is shrinkball.Optimizer
files = [module.__file__ for module in sys.modules.values() if "/engine/" in str(module)]
assert len(files) == len(set(files)) > 0
sys.stdout.buffer.write(pickle.dumps(shrinkball.Float(0, 1)))
"""


@pytest.mark.parametrize(("install", "own"), [("whole", ["app", "client"]), ("clone", ["client"])])
def test_it_works_beside_a_users_own_modules(python, install, own):
    assert pickle.loads(python(install, own, "-c", BESIDE)) == client.Float(0, 1)


def test_so_does_the_command(python):
    assert b"is up to date" in python("whole", ["app", "client"], "-m", "shrinkball", "migrate")


def test_the_client_only_install_offers_what_it_has(python, server):
    script = """
import sys, shrinkball
from shrinkball import *
assert Session(sys.argv[1], space={"x": Float(0, 1)}).ask() and "numpy" not in sys.modules
try:
    shrinkball.Optimizer
except AttributeError as error:
    print(error)
"""
    assert b"needs the full install" in python("client only", ["app", "client"], "-c", script, server.url)
    assert b"auto" in python("client only", ["app"], "-m", "shrinkball", "methods", "--url", server.url)
