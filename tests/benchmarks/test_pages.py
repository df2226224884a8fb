"""The README and the manual say what the file of results says."""

import pytest

from asv_benchmarks.figures import losses, pages, results


def test_the_pages_hold_the_committed_results():
    for path, text in pages.rewritten(results.load()).items():
        assert path.read_text(encoding="utf-8") == text, "Run: python -m asv_benchmarks.figures --text"


def test_another_result_changes_both_pages_and_the_picture():
    changed = results.load()
    changed["fits"]["runs"] = 98765
    texts = pages.rewritten(changed)
    assert all("98,765" in texts[page] for page in (pages.README, pages.MANUAL))
    assert texts[pages.PICTURE] != pages.PICTURE.read_text(encoding="utf-8")


def test_a_lost_marker_is_an_error():
    with pytest.raises(ValueError, match="end headline"):
        pages.filled("<!-- begin headline -->\nold\n", {"headline": "new"})


def test_a_loss_is_named_and_a_tie_or_a_win_is_not():
    rival = {"solved": 9, "false_success": 1, "false_failure": 2}
    costs = {"BFGS": {"calls": 0.9, "time": 1.0}, "Minuit": {"calls": None, "time": None}}
    level = {**rival, "against": "BFGS", "rivals": costs}
    rows = {"one": level, "two": level, "BFGS": rival, "Minuit": rival}
    assert losses.in_contest(rows) == {}
    rows["two"] = {**level, "false_success": 2, "rivals": {"BFGS": {"calls": 1.01, "time": 0.5}}}
    rows["Minuit"] = {**rival, "solved": 10}
    assert losses.in_contest(rows) == {
        "Minuit": {"solved": ["one"]},
        "SciPy": {"false_success": ["two"], "calls": ["two"]},
    }
