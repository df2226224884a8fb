import pytest
from hypothesis import given
from hypothesis import strategies as st

from scipy_linesearch_ext import problems
from scipy_linesearch_ext._support.validation import check_choice, suggestion

METHODS = ("bfgs_wolfe", "newton_cg", "BFGS", "L-BFGS-B", "CG", "Newton-CG", "Nelder-Mead")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("bgfs", "BFGS"),
        ("lbfgs", "L-BFGS-B"),
        ("neldermead", "Nelder-Mead"),
        ("BFGS_WOLF", "bfgs_wolfe"),
        ("NewtonCG", "Newton-CG"),
        ("newtoncg", "newton_cg"),
    ],
)
def test_the_suggestion_comes_before_the_list(typed, meant):
    with pytest.raises(ValueError, match=rf"^`method` cannot be '{typed}'\. Did you mean '{meant}'\? .*'CG'"):
        check_choice("method", typed, METHODS)


@pytest.mark.parametrize("value", ["simplex", "", "-", None, ["BFGS"]])
def test_nothing_is_suggested_for_what_is_no_slip(value):
    with pytest.raises(ValueError, match=r"^`method` must be one of 'bfgs_wolfe', .*, not [^?]*$"):
        check_choice("method", value, METHODS)


@given(st.sampled_from(problems.names()), st.data())
def test_a_doubled_letter_leads_back_to_its_name(name, data):
    place = data.draw(st.integers(0, len(name) - 1))
    assert suggestion(name[: place + 1] + name[place:], problems.names()) == f" Did you mean {name!r}?"
