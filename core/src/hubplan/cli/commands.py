"""The commands that describe Hubplan itself."""

import json

from attrs import frozen

from hubplan.plugins.discovery import installed_plugins
from hubplan.plugins.hooks import hookimpl
from hubplan.study.fields import setting


@frozen
class Plugins:
    """List the installed methods and equipment, without importing them."""

    @hookimpl
    def execute(self) -> None:
        for kind, plugins in installed_plugins().items():
            print(kind, *(f"  {name:<24} {origin}" for name, origin in plugins.items()), sep="\n")


@frozen(kw_only=True)
class Schema:
    """Print the JSON Schema of a study, with the installed plugins, for an editor to complete from."""

    result: bool = setting(False, doc="Of result.json instead.")

    @hookimpl
    def execute(self) -> None:
        from hubplan.cli.schema import schema

        print(json.dumps(schema("result" if self.result else "study"), indent=1))
