import math
import re
from xml.etree import ElementTree

import pytest

from scipy_linesearch_ext.report import Comparison, compare


def test_text_shows_each_figure_under_its_heading(staged):
    runs = [
        staged("a", fun=1.5, gradient_norm=0.25, nit=7, nfev=12345, njev=8, nhev=9, cpu_time=0.002),
        staged("a longer label", converged=False, minimum="missed", nit=None, message="Gave up."),
    ]
    title, _, headings, rule, first, second, _, note = str(Comparison(runs)).splitlines()
    spans = [match.span() for match in re.finditer("-+", rule)]
    assert {headings[a:b].strip(): first[a:b].strip() for a, b in spans} == {
        "method": "a",
        "converged": "yes",
        "minimum": "global",
        "f": "1.50000e+00",
        "|gradient|": "2.5e-01",
        "nit": "7",
        "nfev": "12345",
        "njev": "8",
        "nhev": "9",
        "CPU ms": "2.0",
    }
    assert len(first) == len(second)
    assert (title, note) == ("p, n = 2", "a longer label: Gave up.")


def test_columns_appear_where_runs_differ(staged):
    text = str(Comparison([staged("a", "p"), staged("a", "q", start=1, scale=10.0)]))
    assert text.split()[:5] == ["problem", "n", "start", "scale", "method"]


def test_only_the_echo_of_a_long_comparison_is_cut(staged):
    long = Comparison([staged("label")] * 70)
    assert [text.count("label") for text in (str(long), repr(long), long._repr_html_())] == [70, 60, 60]
    assert "60 of 70" in repr(long)


def test_html_escapes_every_label(staged):
    label = "<b>$1 & $2"
    comparison = Comparison([staged(label, label, converged=False, message=label)])
    for table, count in ((comparison, 4), (comparison.summary(), 1)):
        root = ElementTree.fromstring(f"<div>{table._repr_html_()}</div>")
        assert root.find(".//b") is None
        assert "".join(root.itertext()).count(label) == count


def test_records_are_plain_and_load_into_pandas():
    records = compare("beale", methods=["bfgs_wolfe", "SLSQP"]).records()
    kinds = {type(value) for record in records for value in record.values()}
    assert kinds == {str, int, float, bool, list, type(None)}
    frame = pytest.importorskip("pandas").DataFrame(records)
    assert frame.calls.tolist() == (frame.nfev + frame.njev).tolist()


def test_summary(staged):
    runs = [
        *(staged("a", "p", nfev=10), staged("b", "p", nfev=15, njev=5), staged("c", "p", minimum="missed")),
        *(staged("a", "q", nfev=10), staged("b", "q", nfev=80, minimum="local", converged=False)),
        *(
            staged("a", "r", nfev=1, minimum="missed"),
            staged("b", "r", nfev=2, minimum="missed", converged=False),
        ),
    ]
    a, b, c = Comparison(runs).summary().records()
    names = ("runs", "solved", "false_successes", "nfev", "njev", "relative_calls")
    assert [a[name] for name in names] == [3, 2, 1, 21, 0, 1]
    assert [b[name] for name in names] == pytest.approx([3, 2, 0, 97, 5, math.sqrt(2 * 8)])
    assert math.isnan(c["relative_calls"])


def test_a_comparison_holds_outcomes_only():
    with pytest.raises(TypeError, match=r"`runs`.*dict"):
        Comparison([{"method": "a"}])
