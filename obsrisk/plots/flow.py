"""A flow diagram: who was counted at each stage of a study, and who was left out between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from obsrisk.plots.chart import Chart
from obsrisk.plots.style import LINE, Axes, filled
from obsrisk.wording import Wording

_STAGE_WIDTH, _SIDE_WIDTH = 28, 30  # characters
_STAGE_AT, _SIDE_AT = 0.26, 0.5  # across the axes: the middle of a stage, and the left of a side
_PADDING, _ARROW = 0.9, 0.8  # lines


class Stage(NamedTuple):
    """The lines of a box, and those of the box beside the arrow that leads to it."""

    lines: Sequence[str]
    left_out: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Flow(Chart):
    stages: Sequence[Stage]

    @property
    def height(self) -> float:
        return 0.25 + LINE * self._places()[-1]

    def worded(self, wording: Wording) -> Self:
        def fitted(lines: Sequence[str], width: int) -> list[str]:
            return [
                part for one in lines for part in filled(wording.for_reader(one), width).split("\n")
            ]

        stages = [
            Stage(fitted(lines, _STAGE_WIDTH), fitted(left_out, _SIDE_WIDTH))
            for lines, left_out in self.stages
        ]
        return replace(self, stages=stages)

    def _places(self) -> list[float]:
        """In lines from the top: where each stage's arrow begins, and then its box, and the end."""
        places = [0.0]
        for number, (lines, left_out) in enumerate(self.stages):
            places.append(places[-1] + (len(left_out) + _PADDING + _ARROW if number else 0))
            places.append(places[-1] + len(lines) + _PADDING)
        return places

    def draw(self, ax: Axes) -> None:
        places = self._places()
        ax.set(xlim=(0, 1), ylim=(places[-1] + 0.2, -0.2))
        ax.set_axis_off()
        box = {"boxstyle": "square,pad=0.45", "facecolor": "white", "linewidth": 0.8}
        style: dict[str, Any] = {"bbox": box, "va": "center", "fontsize": "small"}
        arrow = {"arrowstyle": "-|>", "color": "black", "linewidth": 0.8, "shrinkA": 0}
        above = None
        for number, (lines, left_out) in enumerate(self.stages):
            start, top, bottom = places[2 * number : 2 * number + 3]
            stage = ax.text(_STAGE_AT, (top + bottom) / 2, "\n".join(lines), ha="center", **style)
            if above is not None:
                ax.annotate("", (0.5, 1), (0.5, 0), stage, above, _between(above, stage, arrow))
            if left_out:
                middle = (start + top) / 2
                side = ax.text(_SIDE_AT, middle, "\n".join(left_out), ha="left", **style)
                to_side = _between(None, side, arrow)
                ax.annotate("", (0, 0.5), (_STAGE_AT, middle), side, "data", to_side)
            above = stage


def _between(first: Any, second: Any, arrow: dict[str, Any]) -> dict[str, Any]:
    """An arrow that stops at the edges of two texts' boxes."""
    return arrow | {"patchA": first and first.get_bbox_patch(), "patchB": second.get_bbox_patch()}
