"""The README's headline figures, in Markdown."""

from typing import Any

from . import losses
from .results import Results
from .wording import bullet, paragraph, ratio, span


def blocks(results: Results) -> dict[str, str]:
    fits = results["fits"]
    data_sets = len(fits["families"]) * fits["draws"]
    lead = (
        f"The first four pairs made {fits['runs']:,} runs each: {data_sets} simulated data sets, each as it "
        "comes, in other units and with a shifted origin. `least_squares` ran the curves among them, and "
        "`sqp` a set with constraints. A language model wrote all these problems, and the last two solvers "
        "were developed with them in view."
    )
    items = [*_wins(results), *_losses(results)]
    return {"headline": "\n\n".join([paragraph(lead), "\n".join(map(bullet, items))])}


def _wins(results: Results) -> list[str]:
    fits, squares = losses.ours(results["fits"]["gradient"]), results["squares"]["jacobian"]
    sqp, batches = results["constrained"]["gradient"]["sqp"], results["many_curves"]["rows"]
    return [
        f"**Calls.** On those runs, the first four make {_calls(fits)} times SciPy's calls of your function, "
        f"`least_squares` {ratio(squares['ours']['calls'])} times, and `sqp` {ratio(sqp['calls'])} times.",
        f"**Many curves.** `curve_fit_many` is {span(row['speed_up'] for row in batches)} times as fast as a "
        "loop of SciPy's `curve_fit`, on one core.",
    ]


def _losses(results: Results) -> list[str]:
    bounded, lbfgs = losses.ours(results["bounded"]["gradient"]), results["cutest"]["gradient"]["lbfgs_wolfe"]
    restarts = [row["calls"] for row in results["short"]["rows"] if row["problem"].startswith("Restart")]
    ours, scipy = (span(row[name][side] for row in restarts for name in row) for side in (0, 1))
    small = results["squares"]["seconds"][0]
    sqp = [row["ours"] / row["scipy"] for row in results["constrained"]["rows"] if row["n"] == 10]
    return [
        f"**Losses in calls.** On the CUTEst test set, `lbfgs_wolfe` makes {ratio(lbfgs['calls'])} times the "
        f"calls of L-BFGS-B. With bounds, the four make {_calls(bounded)} times its calls. Confirming a "
        f"start that is the minimum already takes {ours} calls, where SciPy takes {scipy}.",
        f"**Losses in time.** With a cheap function, `lbfgs_wolfe` takes {ratio(lbfgs['time'])} times as "
        f"long as L-BFGS-B on CUTEst. A small fit takes {ratio(small['ours'] / small['lm'])} times as long "
        f"as SciPy's `lm`. At 10 variables, an iteration of `sqp` takes {span(sqp)} times that of SLSQP.",
    ]


def _calls(rows: dict[str, dict[str, Any]]) -> str:
    return span(row["calls"] for row in rows.values())
