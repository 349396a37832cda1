"""Running another environment's programs."""

import os
import subprocess


def run(*words, cwd=None, **variables):
    done = subprocess.run(
        list(map(str, words)), cwd=cwd, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": ""} | variables
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
