"""The files that components read, such as a tariff's record. They are inputs of a run, as its data is."""

import hashlib

from hubplan.study.structure import unstructure
from hubplan.study.study import Study


def component_files(study: Study) -> dict[str, str]:
    """The SHA-256 of each, by its path as the study writes it."""
    hashes = {}

    def note(path: str) -> str:
        if study.path(path).is_file():
            with study.path(path).open("rb") as file:
                hashes[path] = hashlib.file_digest(file, "sha256").hexdigest()
        return path

    unstructure(study.components, defaults=False, relocate=note)
    return hashes
