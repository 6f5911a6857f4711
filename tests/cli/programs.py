"""Programs that examples use and that a machine with only Python may lack."""

import os
import re
import shutil

import pytest


def missing(program):
    report = pytest.fail if os.environ.get("SHRINKBALL_REQUIRE_ALL") == "1" else pytest.skip
    report(f"{program} is not installed")


def require_programs(script):
    for program in re.findall(r"(?<![\w./-])(cc|curl|jq|openssl)\s", script):
        if not shutil.which(program):
            missing(program)
