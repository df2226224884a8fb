import math
import sys

import numpy as np
import pytest
from scipy.optimize import minimize, rosen, rosen_der

from scipy_linesearch_ext import bfgs_wolfe, report, searches
from scipy_linesearch_ext.report._plots import canvas

START = [-1.2, 1.0]


def curve(ax, label):
    (line,) = [line for line in ax.lines if line.get_label().startswith(label)]
    return line.get_xydata()


def height(points, x):
    return points[points[:, 0] <= x][-1, 1]


def shaded(ax):
    corners = [
        (patch.get_transform() - ax.transData).transform(patch.get_path().vertices) for patch in ax.patches
    ]
    return [end for points in corners for end in (points[:, 0].min(), points[:, 0].max())]


def parabola(step):
    return (step - 1) ** 2


def parabola_slope(step):
    return 2 * (step - 1)


def test_convergence_follows_the_calls(ax):
    log = []
    minimize(
        lambda x: (log.append(rosen(x)), log[-1])[1],
        START,
        jac=lambda x: (log.append(math.inf), rosen_der(x))[1],
        method="BFGS",
    )
    assert (
        report.plot_convergence(report.compare(rosen, START, jac=rosen_der, minima=0, methods="BFGS"), ax=ax)
        is ax
    )
    points = curve(ax, "BFGS")
    assert [height(points, call + 1) for call in range(len(log))] == np.minimum.accumulate(log).tolist()
    assert points[-1, 0] == len(log)


def test_an_exact_minimum_and_awkward_labels_can_be_drawn(ax, staged):
    report.plot_convergence([staged(r"_$\nonsense$", lows=[(1, 2), (3, 0)], nfev=3)], ax=ax)
    assert 0 < ax.lines[0].get_ydata()[-1] < 1e-15
    assert len(ax.get_legend().get_texts()) == 1
    ax.figure.draw_without_rendering()


@pytest.mark.parametrize("method", [bfgs_wolfe, "BFGS"])
def test_paths_are_the_iterates(ax, method):
    plain = minimize(rosen, START, jac=rosen_der, method=method, options={"return_all": True})
    report.plot_paths(report.compare("rosenbrock", methods={"m": method}), ax=ax)
    np.testing.assert_allclose(curve(ax, "m"), plain.allvecs, atol=1e-5)
    assert ax.collections


def test_paths_keep_chosen_limits_and_survive_the_edge_of_the_domain(ax):
    ax.set(xlim=(-1, 3), ylim=(-2, 2))
    runs = report.compare(lambda x: x[0] - math.log(x[0]) + x[1] ** 2, [1.2, 0.1], methods="Nelder-Mead")
    report.plot_paths(runs, ax=ax)
    assert ax.axis() == (-1, 3, -2, 2)
    assert ax.collections


@pytest.mark.parametrize(
    "plot", [report.plot_paths, report.plot_convergence, report.plot_performance_profile]
)
def test_a_method_shares_its_colour_only_with_the_one_it_replaces(ax, staged, plot):
    labels = ["CG", "BFGS", "newton", "lbfgs_wolfe", "bfgs_wolfe", "cg_wolfe", "Newton-CG"]
    plot([staged(label) for label in labels], ax=ax)
    lines = {line.get_label(): line for line in ax.lines}
    assert len({lines[label].get_color() for label in labels}) == 5
    for ours, theirs in (("bfgs_wolfe", "BFGS"), ("cg_wolfe", "CG")):
        assert lines[ours].get_color() == lines[theirs].get_color()
        assert (lines[ours].get_linestyle(), lines[theirs].get_linestyle()) == ("-", "--")


def grid_runs(staged, costs):
    """Directions a and b with searches x and y. A cost of None is a miss."""
    return [
        staged(d + s, problem, direction=d, search=s, nfev=cost or 1, minimum="global" if cost else "missed")
        for problem, own in costs.items()
        for (d, s), cost in zip(("ax", "ay", "bx", "by"), own, strict=True)
    ]


def read_cells(ax):
    """The texts and the brightness of the cells, row by row."""
    cells = sorted(zip(ax.texts, ax.patches, strict=True), key=lambda cell: cell[0].get_position()[::-1])
    return [text.get_text() for text, _ in cells], [sum(patch.get_facecolor()) for _, patch in cells]


def test_a_grid_colours_each_case_by_its_own_cheapest(ax, staged):
    report.plot_grid(grid_runs(staged, {"p": (10, 20, 80, None), "q": (200, 100, 100, 100)}), ax=ax)
    texts, light = read_cells(ax)
    assert texts == ["10", "20", "200", "100", "80", "not\nsolved", "100", "100"]
    assert light[0] == light[3] > light[1] == light[2] > light[4]
    assert [label.get_text() for label in ax.get_xticklabels()] == list("xyxy")
    assert [label.get_text() for label in ax.get_yticklabels()] == list("ab")
    ax.figure.draw_without_rendering()


def test_a_grid_of_many_cases_sums_them_up(ax, staged):
    costs = {f"p{k}": (10, 10, 30, None) for k in range(4)} | {f"q{k}": (5, 20, None, None) for k in range(4)}
    report.plot_grid(grid_runs(staged, costs), ax=ax)
    assert [text.get_text() for text in ax.texts] == ["1.0\n8/8", "2.0\n8/8", "3.0\n4/8", "0/8"]
    grey = {patch.get_xy(): patch.get_width() for patch in ax.patches if len(set(patch.get_fc()[:3])) == 1}
    assert grey == {(-0.5, 0.5): 0.5, (0.5, 0.5): 1}


def test_a_grid_of_near_ties_is_pale(ax, staged):
    report.plot_grid(grid_runs(staged, {"p": (100, 101, 102, 105)}), ax=ax)
    assert np.ptp(read_cells(ax)[1]) < 0.2


@pytest.mark.sweep
@pytest.mark.parametrize(("cases", "rows", "columns"), [(3, 2, 2), (6, 2, 2), (3, 14, 10)])
def test_the_texts_of_a_grid_do_not_overlap(staged, cases, rows, columns):
    pytest.importorskip("matplotlib")
    runs = [
        staged(f"{d} {s}", f"discrete_boundary_value_{k}", direction=str(d), search=str(s), nfev=12345)
        for k, d, s in np.ndindex(cases, rows, columns)
    ]
    ax = report.plot_grid(runs, ax=canvas.file_axes())
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in (*ax.texts, *ax.child_axes[0].get_xticklabels())]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)


def test_a_grid_needs_one_method_to_a_cell(ax, staged):
    with pytest.raises(ValueError, match="both a and b"):
        report.plot_grid([staged(label, direction="d", search="s") for label in "ab"], ax=ax)


class HalvesUntilLower:
    def search(self, line):
        step = line.first_step
        while line.value(step) >= line.value0:
            step /= 2
        return line.accept(step)


@pytest.mark.parametrize(
    ("search", "ends"),
    [
        (searches.Armijo(c1=0.25), [0, 1.5]),
        (searches.Goldstein(c=0.2), [0.4, 1.6]),
        (searches.Wolfe(c1=0.1, c2=0.5), [0.5, 1.8]),
        (searches.StrongWolfe(c2=0.3), [0.7, 1.3]),
        (HalvesUntilLower(), [0, 2]),
        (searches.Exact(), []),
    ],
)
def test_acceptable_steps_on_a_parabola(ax, search, ends):
    report.plot_line_search(search, parabola, parabola_slope, first_step=2.5, ax=ax)
    assert shaded(ax) == pytest.approx(ends, abs=0.01)


def test_trials_are_numbered_in_order(ax):
    def phi(step):
        return parabola(step) if step < 10 else math.nan

    report.plot_line_search(searches.Armijo(), phi, slope0=-2, first_step=12, ax=ax)
    assert [(text.get_text(), text.xy[0]) for text in ax.texts] == [("1", 12), ("2", 6), ("3", 3), ("4", 1.5)]
    assert curve(ax, "trial not finite")[:, 0].tolist() == [12]
    assert curve(ax, "accepted").tolist() == [[1.5, 0.25]]


def test_a_failed_search_says_why(ax):
    report.plot_line_search(searches.Wolfe(), lambda step: step, lambda step: 1, ax=ax)
    assert "failed (not_descent)" in ax.get_title()


def test_performance_profile(ax, staged):
    costs = {"p": (10, 30), "q": (40, 20), "r": (5, 50), "s": (1, 1)}
    missed = {("a", "r"), ("a", "s"), ("b", "s")}
    runs = [
        staged(
            method, problem, nfev=cost, nit=1, minimum="missed" if (method, problem) in missed else "global"
        )
        for problem, pair in costs.items()
        for method, cost in zip("ab", pair, strict=True)
    ]
    report.plot_performance_profile(runs, ax=ax)
    assert [height(curve(ax, "a"), x) for x in (1, 1.9, 2, 99)] == [0.25, 0.25, 0.5, 0.5]
    assert [height(curve(ax, "b"), x) for x in (1, 2.9, 3, 99)] == [0.5, 0.5, 0.75, 0.75]
    ax.clear()
    report.plot_performance_profile(runs, cost="nit", ax=ax)
    assert height(curve(ax, "b"), 1) == 0.75


def test_data_profile(ax, staged):
    runs = [
        staged("a", "p", lows=[(1, 100), (6, 9), (30, 0)]),
        staged("b", "p", lows=[(1, 100), (3, 11)]),
        staged("a", "q", lows=[(1, 12), (12, 2.5)]),
        staged("b", "q", lows=[(1, 12), (9, 2)]),
    ]
    report.plot_data_profile(runs, tau=0.1, ax=ax)  # the targets are 10 and 3, and n + 1 is 3
    assert [height(curve(ax, "a"), x) for x in (1.9, 2, 3.9, 4)] == [0, 0.5, 0.5, 1]
    assert [height(curve(ax, "b"), x) for x in (2.9, 3, 99)] == [0, 0.5, 0.5]


def test_basins(ax):
    def tilted_wells(x):
        return (x[0] ** 2 - 1) ** 2 + 0.1 * x[0] + x[1] ** 2 if x[1] < 5 else 1 / 0

    left, right, failing = [[-1.1, 0.1], [-0.9, -0.1]], [[0.9, 0.1], [1, -0.1], [1.1, 0.1]], [[0, 6]]
    report.plot_basins(report.compare(tilted_wells, right + failing + left, methods="Nelder-Mead"), ax=ax)
    assert [sorted(curve(ax, label).tolist()) for label in ("1: (-1.01", "2: (0.987", "not")] == [
        left,
        right,
        failing,
    ]


@pytest.mark.parametrize(
    ("plot", "selection", "keywords", "message"),
    [
        (report.plot_convergence, [], {}, "`runs` is empty"),
        (report.plot_convergence, ["ap", "aq"], {}, "one start on one problem"),
        (report.plot_paths, ["ap", "aq"], {}, "one problem"),
        (report.plot_basins, ["ap", "bp"], {}, "one method"),
        (report.plot_performance_profile, ["ap", "bp", "aq"], {}, "one run of every method"),
        (report.plot_performance_profile, ["ap"], {"cost": "time"}, "`cost`.*'cpu_time'"),
        (report.plot_grid, ["ap"], {}, "a is SciPy's"),
        (report.plot_grid, ["ap", "bp", "aq"], {}, "one run of every method"),
        (report.plot_data_profile, ["ap"], {"tau": 1}, "`tau`"),
    ],
)
def test_bad_input(ax, staged, plot, selection, keywords, message):
    with pytest.raises(ValueError, match=message):
        plot([staged(*names) for names in selection], ax=ax, **keywords)


def test_paths_need_two_variables(ax, staged):
    with pytest.raises(ValueError, match="two variables"):
        report.plot_paths([staged("a", n=3)], ax=ax)


def test_axes_are_checked(ax, staged):
    with pytest.raises(TypeError, match="`ax`"):
        report.plot_convergence([staged("a")], ax=ax.figure)


def test_missing_matplotlib_names_the_extra(monkeypatch, staged):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"extra `plot`"):
        report.plot_convergence([staged("a")])
