"""A comparison as one HTML file. It has no script and asks for no other file. Every name in it is escaped."""

import json
from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files
from string import Template

import numpy as np
import pandas as pd

from hubplan_compare import words
from hubplan_compare.charts import Axis, Series, chart, colour, legend
from hubplan_compare.comparison import Comparison
from hubplan_compare.judging import TIE, TRAIN, WHERE, column
from hubplan_compare.verdict import LEVEL

_ROW_HEIGHT = 28


def page(found: Comparison) -> str:
    parts = [
        _ranking(found),
        _effort(found),
        _spread(found),
        _fronts(found),
        _duels(found),
        _side_by_side(found, "capacity", "The capacities", _capacities_hint(found), with_bars=True),
        _side_by_side(found, "section", "The methods' own figures", "From the short tables in each run's result."),
        _pipelines(found),
    ]
    return Template(files(__package__).joinpath("page.html").read_text("utf-8")).substitute(
        title=escape(f"{found.name}: a comparison" if found.name else "A comparison"),
        verdict="".join(f"<p>{escape(sentence)}</p>" for sentence in found.verdict),
        notes="".join(f"<li>Note: {escape(note)}</li>" for note in found.notes),
        parts="\n".join(parts),
    )


def _part(name: str, title: str, hint: str, content: Iterable[str]) -> str:
    if not (html := "".join(content)):
        return ""
    return f'<section id="{name}"><h2>{escape(title)}</h2><p class="hint">{escape(hint)}</p>{html}</section>'


def _table(rows: words.Rows, looks: dict[tuple[int, int], str] | None = None) -> str:
    """`looks` has styles for some cells, by row and column."""
    lines = []
    for at, row in enumerate(rows):
        tag = "td" if at else "th"
        styles = [f' style="{looks[at, place]}"' if looks and (at, place) in looks else "" for place in range(len(row))]
        lines.append("".join(f"<{tag}{style}>{escape(cell)}</{tag}>" for style, cell in zip(styles, row, strict=True)))
    return f'<div class="scroll"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>'


def _styles(found: Comparison) -> dict[str, int]:
    """Of the pipelines that have a plan, the best first. Each keeps its style whatever its rank."""
    with_a_plan = set(found.table.dropna(subset="cost")["pipeline"])
    return {name: list(found.pipelines).index(name) for name in found.ranking if name in with_a_plan}


def _figure(found: Comparison, charts: Iterable[str]) -> Iterator[str]:
    if html := "".join(charts):
        yield f"<figure>{legend(_styles(found))}{html}</figure>"


def _finite(rows: pd.DataFrame, *names: str) -> pd.DataFrame:
    return rows[np.isfinite(rows[list(names)].astype(float)).all(axis=1)]


def _measure_axis(found: Comparison, title: str, shares: "pd.Series[float]") -> Axis:
    return Axis(title, 100 * shares.to_numpy(), floor=np.inf if found.measure == "hypervolume" else 100 * TIE)


def _ranking(found: Comparison) -> str:
    seeds = found.table["seed"].nunique()
    hint = f"The median of {seeds} seeds, with the worst in brackets. " if seeds > 1 else "One seed. "
    if found.measure == "hypervolume":
        hint += "The hypervolume is a share of that of all fronts together."
        for split, point in found.references.items():
            corner = ", ".join(f"{name} {value:,.12g}" for name, value in point.items())
            hint += f" Its reference point {WHERE[split]} is {corner}."
    else:
        hint += "Regret is how far a run is behind the best run of all, as a share of that."
    return _part("ranking", "The ranking", hint, [_table(words.summary(found))])


def _effort(found: Comparison) -> str:
    def against(effort: str) -> str:
        runs, series = _finite(found.curves, effort, found.measure), []
        if runs.empty:
            return ""
        for name, style in _styles(found).items():
            rows = runs[runs["pipeline"] == name]
            points = pd.DataFrame({"x": rows[effort].astype(float), "y": 100 * rows[found.measure]})
            medians = points.groupby(rows["budget"]).median().to_numpy().tolist()
            series.append(Series(name, style, points["x"].to_numpy(), points["y"].to_numpy(), medians))
        across = Axis(effort.capitalize(), runs[effort].to_numpy(float), floor=0.1)
        return chart(series, across, _measure_axis(found, words.measure_title(found), runs[found.measure]))

    hint = f"Each mark is a whole run, judged {WHERE[TRAIN]}. "
    if len(found.curves) > len(found.table):
        hint += "A line joins the medians of a search's budgets."
    else:
        hint += "To see a search's progress, give --evaluations several times."
    return _part("effort", "What it took", hint, _figure(found, map(against, ("solves", "seconds"))))


def _spread(found: Comparison) -> str:
    styles = _styles(found)

    def on(split: str) -> str:
        measure = column(found.measure, split)
        runs, series = _finite(found.table, measure), []
        if runs.empty:
            return ""
        for at, (name, style) in enumerate(styles.items()):
            shares = 100 * runs[measure][runs["pipeline"] == name].to_numpy()
            apart = np.linspace(-0.2, 0.2, len(shares) + 2)[1:-1]  # so that equal runs do not hide each other
            series.append(Series(name, style, shares, at + apart))
        across = _measure_axis(found, f"{words.measure_title(found)}, {WHERE[split]}", runs[measure])
        return chart(series, across, Axis("", np.zeros(1), list(styles)), 60 + _ROW_HEIGHT * len(styles))

    hint = "Each mark is a seed. A run without a plan has none."
    return _part("spread", "The spread over seeds", hint, map(on, found.winners))


def _fronts(found: Comparison) -> str:
    if found.measure != "hypervolume" or not _styles(found):
        return ""
    titles = {f"{TRAIN}.{name}": f"{name}, {metric.unit}" for name, metric in found.objectives.items()}
    plans, shown = _finite(found.plans, *titles), {}
    for name in _styles(found):
        runs = _finite(found.table[found.table["pipeline"] == name], "hypervolume").sort_values("hypervolume")
        seed = runs["seed"].iloc[(len(runs) - 1) // 2]
        shown[name] = plans[(plans["pipeline"] == name) & (plans["seed"] == seed)]
    together, (first, *others) = pd.concat(shown), titles

    def against_the_first(other: str) -> str:
        series = [
            Series(name, style, shown[name][first].to_numpy(), shown[name][other].to_numpy())
            for name, style in _styles(found).items()
        ]
        across, up = (Axis(titles[name], together[name].to_numpy()) for name in (first, other))
        return chart(series, across, up)

    hint = f"Each pipeline's median run, with its plans operated {WHERE[TRAIN]}."
    return _part("fronts", "The fronts together", hint, _figure(found, map(against_the_first, others)))


def _duels(found: Comparison) -> str:
    hint = (
        "The seeds that a row's pipeline won and lost against a column's. A ✓ says that it is better: by a two-sided "
        f"sign test at {LEVEL:.0%}, by a proved optimum, or because neither varies with the seed. Each pair is tested "
        "on its own, so among many pairs a lone ✓ may be luck."
    )
    splits = found.winners if len(_styles(found)) > 1 else ()
    tables = (f"<h3>{WHERE[split].capitalize()}</h3>{_table(words.duel_matrix(found, split))}" for split in splits)
    return _part("duels", "Seed by seed", hint, tables)


def _capacities_hint(found: Comparison) -> str:
    plan = "the cheapest plan of each front" if found.measure == "hypervolume" else "each run's plan"
    return f"Of {plan}, in the study's units."


def _side_by_side(found: Comparison, kind: str, title: str, hint: str, with_bars: bool = False) -> str:
    """The table's columns of one kind, as rows."""
    styles, by_pipeline = _styles(found), found.table.groupby("pipeline")
    rows, bars = [["", *styles]], {}
    for key in (key for key in found.table if key.startswith(f"{kind}.")):
        figures = {name: by_pipeline.get_group(name)[key] for name in styles}
        most = found.table[key].max()
        for place, (name, style) in enumerate(styles.items(), start=1):
            if with_bars and most > 0 and figures[name].count():
                end = f"{figures[name].median() / most:.0%}"
                bars[len(rows), place] = f"background: linear-gradient(to left, {colour(style)}44 {end}, #0000 {end})"
        rows.append([key.removeprefix(f"{kind}."), *map(words.median_and_range, figures.values())])
    hint += " The median of the seeds, with the least and the most."
    return _part(kind, title, hint, [_table(rows, bars)] if len(rows) > 1 else [])


def _pipelines(found: Comparison) -> str:
    def text(value: object) -> str:
        return json.dumps(value, ensure_ascii=False, default=repr, skipkeys=True).replace('"', "")

    rows = [["Pipeline", "What it replaces", "Evaluations"]]
    for name, changes in found.pipelines.items():
        replaced = "; ".join(f"{key}: {text(value)}" for key, value in changes.items()) or "nothing"
        budget = found.table["budget"][found.table["pipeline"] == name].iloc[0]
        rows.append([name, replaced, "" if pd.isna(budget) else f"{budget:,}"])
    hint = "compare.csv has every run, and names the folder with its result."
    return _part("pipelines", "The pipelines", hint, [_table(rows)])
