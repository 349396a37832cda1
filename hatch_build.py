"""Writes the umbrella's requirements, so that its members are found wherever it is installed from."""

import os
import subprocess
import tomllib
from pathlib import Path
from typing import Any

from hatchling.metadata.plugin.interface import MetadataHookInterface


class Members(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        root = Path(self.root)
        folders = [root / "core", *sorted(root.glob("plugins*/*"))]
        projects = {
            folder: tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))["project"]
            for folder in folders
            if (folder / "pyproject.toml").exists()
        }
        members = {project["name"].removeprefix("hubplan-"): folder for folder, project in projects.items()}

        def requirement(name: str) -> str:
            return f"hubplan-{name}{self._origin(members[name], projects[members[name]]['version'])}"

        def with_siblings(name: str) -> list[str]:
            needed = [
                need.partition(">")[0].removeprefix("hubplan-")
                for need in projects[members[name]]["dependencies"]
                if need.startswith("hubplan-")
            ]
            return sorted({requirement(name), *(found for other in needed for found in with_siblings(other))})

        metadata["dependencies"] = sorted({found for name in self.config["default"] for found in with_siblings(name)})
        extras = {name: with_siblings(name) for name in members if name != "core"}
        extras["dask"] = projects[members["workers"]]["optional-dependencies"]["dask"]
        metadata["optional-dependencies"] = extras | {
            "all": sorted({found for needs in extras.values() for found in needs})
        }

    def _origin(self, folder: Path, version: str) -> str:
        """A version for release wheels, the repository inside an installer's temporary clone, else the path."""
        root = Path(self.root)
        if os.environ.get("HUBPLAN_RELEASE"):
            return f"=={version}"
        if root.name.startswith(("pip-req-build-", "hubplan_")) and "pip-" in str(root) and (root / ".git").exists():
            url, commit = (
                subprocess.check_output(["git", "-C", root, *words], text=True).strip()
                for words in (("remote", "get-url", "origin"), ("rev-parse", "HEAD"))
            )
            url = f"file://{url}" if url.startswith("/") else url
            url = url.replace("file:///", "file://localhost/")  # pip 23 takes no URL without a host
            return f" @ git+{url}@{commit}#subdirectory={folder.relative_to(root).as_posix()}"
        return f" @ {folder.as_uri()}"
