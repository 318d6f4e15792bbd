"""The rows that draw each group's own curve. js/chart/overlays.ts has the twin of `group_rows`."""

from effectwidget.arrays import Floats, Json
from effectwidget.charts.figure import Figure
from effectwidget.charts.style import finite
from effectwidget.displays.curves.each_group import absences, drawn_groups
from effectwidget.displays.curves.prepared_grid import PreparedGrid


def group_members(prepared: PreparedGrid, figure: Figure) -> list[Json]:
    """Name the groups, each with the labels of any levels from which it is `absent`."""
    chosen = drawn_groups(prepared)
    assert chosen
    factor, levels = chosen
    axes = [("x", figure.x.values), *((group.field, group.labels) for group in figure.groups)]

    def absent(level: int) -> list[tuple[str, object]]:
        found = absences(prepared, factor.name, level).items()
        return [(axes[axis][0], axes[axis][1][i]) for axis, places in found for i in places]

    member = {"kind": "group", "grouping": factor.name}
    return [member | {"level": factor.keys[level], "absent": absent(level)} for level in levels]


def group_rows(rows: list[Json], members: list[Json], curves: Floats) -> list[Json]:
    """Repeat the first model's rows for each group, whose `curves` lie along the first axis."""
    first = [row for row in rows if row["kind"] == "curve" and row["id"] < curves[0].size]
    return [
        row | {"kind": "group", "member": k, "estimate": each[row["id"]], "low": None, "high": None}
        for k, each in enumerate(finite(of_group.ravel().tolist()) for of_group in curves)
        for row in first
        if not any(row[field] == label for field, label in members[k]["absent"])
    ]
