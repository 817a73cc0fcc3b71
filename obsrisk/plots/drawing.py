"""A chart as the files of a report, in whichever process it is drawn."""

from collections.abc import Sequence
from typing import NamedTuple

from obsrisk.errors import InputError
from obsrisk.notes import Exclusion, Note, without_warnings
from obsrisk.plots.chart import Chart, draw_marked
from obsrisk.plots.export import export


class Drawing(NamedTuple):
    files: dict[str, bytes]  # by their ending; none if it could not be drawn
    notes: list[Note]  # its cautions have not yet been given as warnings
    caption: str = ""


def draw(chart: Chart, notes: Sequence[Note]) -> Drawing:
    own: list[Note] = []
    try:
        with without_warnings():
            files = export(lambda ax: own.extend(draw_marked(chart, notes, ax)), chart.height)
    except InputError as error:
        return no_figure(error)
    return Drawing(files, own, chart.caption)


def no_figure(error: InputError) -> Drawing:
    return Drawing({}, [Exclusion(f"No figure. {error}")])
