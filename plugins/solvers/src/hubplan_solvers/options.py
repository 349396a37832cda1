"""Which of a solver's own options a study may set. It may come from anyone, so none may have a file written.

There are two nets. An option's name says that it is about a file, or else its value could be a path. Some options
need no path, and write into the working folder; those are listed for each solver.
"""

import re
from collections.abc import Iterator

from hubplan import Fault, SolverSettings

# These are searched in a name's letters and digits alone, in lower case, since Gurobi and others ignore the rest.
_ABOUT_FILES = r"(?<!pro)file|((work|out|tmp|temp|log)dir|directory|path|prefix|lib)$|dump|^record"
_ALSO_WRITES = {
    "cbc": r"^(basiso|cpp|csv|debug|dir(?!ection)|environ|export|gsolu|import|miplib|netlib|nextb|para|restore|save"
    r"|solu|unittest|user|write)",
    "cplex": r"clonelog",
    "glpk": r"^(w.*|display|log|output|ranges)$",
    "gurobi": r"^guropar",
    "knitro": r"^(kn)?(param)?(out(mode|name|csv|sub)|newpoint|.*debug|.*outsub)",
    "mosek": r"^(msk)?spar",  # its texts are names of files and of servers
    "xpress": r"save|^(xprs)?tuner",
}
_PLAIN_NAME = re.compile(
    r"[A-Za-z]\w*([./-][A-Za-z0-9]\w*)*", re.ASCII
)  # Gurobi takes wildcards, and CBC splits at spaces
_PLAIN_VALUE = re.compile(r"[\w.,:@+-]*", re.ASCII)
# These get their options on a command line, where a value can be taken for the next option.
_NUMBER = r"[+-]?[\d.]+([eE][+-]?\d+)?"
_VALUES_ON_A_COMMAND_LINE = {"cbc": rf"{_NUMBER}|[A-Za-z0-9]*", "glpk": rf"{_NUMBER}|True|False|"}


def option_faults(settings: SolverSettings) -> Iterator[Fault]:
    """Ask this before the solver sees any option: some open their file at once."""
    solver = settings.name.rpartition(":")[2]
    for name, value in settings.options.items():
        if reason := _objection(solver, name, str(value)):
            message = f"{reason}, and a study may write only into its result's folder. Remove it."
            yield Fault(message, ("solver", "options", name))


def _objection(solver: str, name: str, value: str) -> str:
    if not _PLAIN_NAME.fullmatch(name):
        return "is not the plain name of one option, so it could stand for one that writes a file"
    if _is_about_files(solver, name) or (solver == "cbc" and _is_about_files(solver, value)):
        return f"has {solver} use a file or a folder"
    if not re.fullmatch(_VALUES_ON_A_COMMAND_LINE.get(solver, _PLAIN_VALUE), value):
        return f"is {value}, which {solver} could take for a path or for another option"
    return ""


def _is_about_files(solver: str, word: str) -> bool:
    letters = re.sub(r"[^a-z0-9]", "", word.lower())
    return any(re.search(pattern, letters) for pattern in (_ABOUT_FILES, _ALSO_WRITES.get(solver)) if pattern)
