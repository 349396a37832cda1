from attrs import frozen

from hubplan import hookimpl


@frozen
class Workbook:
    @hookimpl
    def report(self) -> None:
        pass
