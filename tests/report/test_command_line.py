import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import minimize

from scipy_linesearch_ext import __version__, problems
from scipy_linesearch_ext.report._cli import commands, demonstration, fits, one_thread
from scipy_linesearch_ext.report._cli.main import main


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(one_thread, "has_one_thread", lambda: True)  # stay in this process

    def call(command, status=0, width=100):
        assert main(command.split()) == status
        out, err = capsys.readouterr()
        assert max(map(len, out.splitlines()), default=0) <= width
        assert out.isascii()
        return " ".join(err.split()) if status else out

    return call


def test_the_first_command_needs_no_extras(run, monkeypatch):
    for extra in ("matplotlib", "tqdm", "sympy"):
        monkeypatch.setitem(sys.modules, extra, None)
    rows = [line.split() for line in run("").splitlines()]
    for method in ("bfgs_wolfe", "lbfgs_wolfe"):
        errors = [float(row[3]) for row in rows if row[:2] == [method, "solved"]]
        assert len(errors) == 4
        assert max(errors) < 1e-3
        assert [method, "4", "0", "0", "0"] in rows


def test_the_first_command_reports_what_happened(run, monkeypatch):
    def faint(_):
        """So small a gradient passes SciPy's test at the start, where x is twice what it should be."""
        return fits.Fit("faint", lambda x: 1e-9 * (x[0] - 1) ** 2, np.array([2.0]), np.ones(1))

    monkeypatch.setattr(demonstration, "FITS", [faint])
    text = run("")
    rows = [line.split() for line in text.splitlines()]
    assert ["BFGS", "false", "success", "1.0000e-09", "1e+00", "2"] in [row[:6] for row in rows]
    assert ["BFGS", "0", "1", "0", "0"] in rows
    assert "BFGS, false success: Optimization terminated successfully." in text


@pytest.mark.parametrize("make", fits.FITS)
def test_each_solution_is_a_minimum_to_six_digits(make):
    fit = make(np.random.default_rng(0))
    for shift in 1e-6 * np.diag(fit.solution):
        assert fit.fun(fit.solution - shift) > fit.fun(fit.solution) < fit.fun(fit.solution + shift)


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"scipy_linesearch_ext {__version__}\n"


def test_the_second_process_has_one_thread_and_the_same_modules(monkeypatch, tmp_path, capfd):
    (tmp_path / "probe.py").write_text(
        "import os, sys; print(os.environ['OPENBLAS_NUM_THREADS'], sys.argv[1:]); sys.exit(3)"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    assert not one_thread.has_one_thread()
    assert one_thread.run_with_one_thread("probe", ["a b"]) == 3
    assert capfd.readouterr().out.strip() == "1 ['a b']"


def test_list(run):
    first_words = {line.split()[0] for line in run("list").splitlines() if line}
    assert {*problems.names(), "bfgs_wolfe", "Powell", "SR1", "HagerZhang"} <= first_words
    assert not first_words & {"Direction", "LineSearch", "Line"}
    assert "watson" not in run("list searches")


def test_every_listed_direction_and_search_runs(run):
    rows, columns = (
        [line.split()[0] for line in run(f"list {k}").splitlines()[2:]] for k in ("directions", "searches")
    )
    for flag, names in (("--directions", rows), ("--searches", columns)):
        text = run(f"compare sphere --maxiter 20 {flag} {' '.join(names)}", width=120)
        assert len(text.split("\n\n")[1].splitlines()[2:]) == len(names)
        assert "Error" not in text


def test_files_hold_every_run(run, tmp_path):
    run("compare watson --n 3 --methods CG --scales 1 1e200 --tol 1e-2 --output a.csv --output a.json")
    watson = problems.get("watson", n=3)
    plain = minimize(watson.fun, watson.x0, jac=watson.jac, method="CG", tol=1e-2)
    near, far = json.loads((tmp_path / "a.json").read_text(), parse_constant=pytest.fail)
    assert (near["fun"], near["nfev"], near["x"]) == (plain.fun, plain.nfev, plain.x.tolist())
    assert (far["scale"], far["fun"]) == (1e200, None)
    with (tmp_path / "a.csv").open(newline="") as file:
        first, _ = csv.DictReader(file)
    assert float(first["fun"]) == plain.fun


def test_the_whole_set_gives_a_summary(run):
    text = run("compare --methods BFGS --scales 1 10 --maxiter 0")
    assert "35 problems, from 1, 10 times the standard start" in text
    assert ["BFGS", "70"] in [line.split()[:2] for line in text.splitlines()]


def test_watson(run, monkeypatch, tmp_path):
    monkeypatch.setattr(commands, "_WATSON_MAXITER", 2)
    blocks = run("watson --output w.json").split("\nn = ")[1:]
    records = json.loads((tmp_path / "w.json").read_text())
    cells = {(record["n"], record["direction"], record["search"]): record for record in records}
    for n, block in zip((6, 9, 12), blocks, strict=True):
        title, _, headings, _, *rows = block.splitlines()[:9]
        assert title.startswith(f"{n},")
        assert headings.split() == ["Armijo", "Wolfe", "StrongWolfe", "Goldstein"]
        assert [row.split()[0] for row in rows] == ["Newton", "LM", "SR1", "DFP", "BFGS"]
        for direction, *words in map(str.split, rows):
            own = [cells[n, direction, search] for search in headings.split()]
            assert words == [word for cell in own for word in (f"2/{cell['nfev']}", f"{cell['fun']:.3e}*")]


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("arguments", "title"),
    [
        ("--methods BFGS", "lowest f so far"),
        ("--methods BFGS --scales 1 2", "Performance profile"),
        ("--methods BFGS --plot data", "Data profile"),
        ("--searches Armijo Wolfe", "lowest f so far"),
        ("--searches Armijo Wolfe --directions BFGS SR1", "multiple of the cheapest"),
    ],
)
def test_plots(run, tmp_path, arguments, title):
    pytest.importorskip("matplotlib")
    run(f"compare beale --output a.svg {arguments}")
    assert title in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("woood", "'watson'"),
        ("wood --methods bgfs", "'L-BFGS-B'"),
        ("wood --searches armjo", "'Goldstein'"),
        ("wood --n 3", "`n` must be"),
        ("--n 3", "named problems"),
        ("wood --maxiter -1", "--maxiter"),
        ("wood --output a.txt", ".csv, .json"),
        ("wood --output missing/a.csv", "no folder missing"),
        ("wood --output folder.csv", "it is a folder"),
        ("wood --plot pahts", "Did you mean 'paths'"),
        ("wood --plot data", "add --output"),
        ("wood --output a.png", "pip install matplotlib"),
    ],
)
def test_mistakes_get_a_message(run, monkeypatch, tmp_path, arguments, message):
    (tmp_path / "folder.csv").mkdir()
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert message in run(f"compare {arguments}", status=2)


@pytest.mark.parametrize(
    ("command", "meant"),
    [
        ("compar wood", "compare"),
        ("--verison", "--version"),
        ("list search", "searches"),
        ("compare woood", "wood"),
        ("compare wood --method=CG", "--methods"),
        ("compare wood --methods bgfs", "BFGS"),
        ("compare wood --directions sr", "SR1"),
        ("watson --output a.pgn", ".png"),
    ],
)
def test_a_slip_gets_its_suggestion_at_once(run, command, meant):
    assert f"Did you mean '{meant}'?" in run(command, status=2)[:80]


def test_a_heat_map_without_a_grid_is_refused(run):
    pytest.importorskip("matplotlib")
    assert "needs --directions" in run("compare wood --plot grid --output a.png", status=2)


@pytest.mark.sweep
@pytest.mark.skipif(os.name != "posix", reason="other systems report a closed pipe differently")
def test_a_closed_pipe_is_quiet_and_matplotlib_stays_unloaded(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    path = tmp_path / "a.csv"
    command = [sys.executable, "-m", "scipy_linesearch_ext", "compare", "sphere", "--output", path]
    environment = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1", "OPENBLAS_NUM_THREADS": "2"}
    with os.fdopen(writer, "w") as pipe:
        done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, text=True, env=environment)
    assert done.returncode == 141
    assert "BrokenPipe" not in done.stderr
    assert done.stderr.count(" scipy_linesearch_ext.report._cli.main\n") == 2  # again, with one thread
    assert "matplotlib" not in done.stderr
    assert path.exists()
