import csv
import json
import os
import subprocess
import sys

import pytest
from scipy.optimize import minimize

from scipy_linesearch_ext import problems
from scipy_linesearch_ext.report._cli import commands
from scipy_linesearch_ext.report._cli.main import main


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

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
    solved = [row[0] for row in rows if row[1:3] == ["yes", "global"]]
    assert solved[::2] == ["bfgs_wolfe", "lbfgs_wolfe", "cg_wolfe", "newton_cg"]
    assert solved[1::2] == ["BFGS", "L-BFGS-B", "CG", "Newton-CG"]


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


@pytest.mark.parametrize(
    ("arguments", "title"),
    [("", "beale, n = 2"), ("--scales 1 2", "Performance profile"), ("--plot data", "Data profile")],
)
def test_plots(run, tmp_path, arguments, title):
    pytest.importorskip("matplotlib")
    run(f"compare beale --methods BFGS --output a.svg {arguments}")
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
        ("wood --plot data", "add --output"),
        ("wood --output a.png", "pip install matplotlib"),
    ],
)
def test_mistakes_get_a_message(run, monkeypatch, tmp_path, arguments, message):
    (tmp_path / "folder.csv").mkdir()
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert message in run(f"compare {arguments}", status=2)


@pytest.mark.skipif(os.name != "posix", reason="other systems report a closed pipe differently")
def test_a_closed_pipe_is_quiet_and_matplotlib_stays_unloaded(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    path = tmp_path / "a.csv"
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "scipy_linesearch_ext",
        "compare",
        "sphere",
        "--output",
        path,
    ]
    with os.fdopen(writer, "w") as pipe:
        done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, text=True, check=False)
    assert done.returncode == 141
    assert "BrokenPipe" not in done.stderr
    assert "scipy.optimize" in done.stderr
    assert "matplotlib" not in done.stderr
    assert path.exists()
