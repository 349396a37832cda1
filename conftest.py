import gc
import os

import pytest

# As on the command line. At Python's own threshold, looking for garbage takes a tenth of the tests' time.
gc.set_threshold(50_000)
# On the tests' few days, compiling tslearn takes far longer than running it as plain Python.
os.environ.setdefault("NUMBA_DISABLE_JIT", "1")


@pytest.fixture(scope="session")
def built_programs():
    return {}


@pytest.fixture
def build_once(built_programs, monkeypatch):
    """Keep each built program for later runs of the same model, since building is most of a small run's time.

    It is for tests of what comes after building. They must not change a plugin's code.
    """
    from hubplan.engine.solving import cache
    from hubplan.engine.solving.instance import Instance

    def remembered(study, periods, build=cache.build):
        key = Instance(study, periods).model_key
        if key not in built_programs:
            built_programs[key] = build(study, periods)
        return built_programs[key]

    monkeypatch.setattr(cache, "build", remembered)
