"""The ways in. They import the rest only when called, so that `hubplan --help` stays quick.

file or Network -[reading]-> tables -[translation]-> draft -[writing]-> study
"""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from attrs import frozen

import hubplan
from hubplan import hookimpl, setting

if TYPE_CHECKING:
    import pypsa


@frozen(kw_only=True)
class Import:
    """Write a PyPSA network as a study. What would change the optimum and cannot be carried over is refused."""

    network: Path = setting(positional=True, unit="NETWORK", doc="A netCDF file, or a folder of CSV files.")
    folder: Path = setting(positional=True, unit="DIR", doc="The folder for study.yaml and its data.")

    @hookimpl
    def execute(self) -> None:
        for note in _write(self.network, self.folder):
            print(f"Note: {note}")
        study = self.folder / "study.yaml"
        print(f"Wrote {study}. To plan it: hubplan run {study} --out {self.folder / 'plan'}")


def write_study(network: "pypsa.Network | str | os.PathLike[str]", folder: str | os.PathLike[str]) -> Path:
    """Write a network, or its file, as a study in `folder`. Returns the path of the study.

    Its `cost` is PyPSA's objective plus its constant. The network is not changed, and no file is replaced.
    """
    for note in _write(network, Path(folder)):
        warnings.warn(note, stacklevel=2)
    return Path(folder, "study.yaml")


def apply_plan(network: "pypsa.Network", result: "hubplan.Result | str | os.PathLike[str]", solution: int = 0) -> None:
    """Put a plan's capacities, dispatch and prices into the network that its study came from, as `optimize` would."""
    from hubplan_pypsa.back import fill_network

    fill_network(network, result if isinstance(result, hubplan.Result) else hubplan.Result.load(result), solution)


def _write(network: "pypsa.Network | str | os.PathLike[str]", folder: Path) -> list[str]:
    from hubplan_pypsa.reading import from_file, from_network
    from hubplan_pypsa.translation import translate
    from hubplan_pypsa.writing import files_of

    draft = translate(from_file(Path(network)) if isinstance(network, str | os.PathLike) else from_network(network))
    hubplan.write_new({folder / name: text for name, text in files_of(draft).items()})
    return draft.notes
