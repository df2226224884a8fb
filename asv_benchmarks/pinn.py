"""Train a small physics-informed network with our methods, SciPy's and torch.optim.LBFGS.

    python -m asv_benchmarks.pinn [--calls N] [--seeds N] [--dtype float32]

The network is that of the manual: it solves u'' = -pi^2 sin(pi t) on [-1, 1] with u = 0 at both ends. All
optimizers get the same function and starts, and no tolerance. A call is a value with its gradient. Times are
those of the processor, so set OPENBLAS_NUM_THREADS=1.
"""

import argparse
import contextlib
import itertools
import math
import time
from functools import partial

import numpy as np
import torch
from scipy.optimize import minimize

from scipy_linesearch_ext import bfgs_wolfe, from_torch, lbfgs_wolfe

LAYER_WIDTHS = (1, 16, 16, 1)
COLLOCATION_POINTS = 64
# The tables show the loss after these shares of the calls, and of the time that torch.optim.LBFGS takes.
SHARES = (1 / 8, 1 / 4, 1 / 2, 1)
TORCH_LABEL = "torch.optim.LBFGS, 100 pairs"


class CallsSpent(BaseException):
    """Ends every optimizer after the same number of calls, however it counts them itself."""


class RecordedLoss:
    """The loss of a list of (weight, bias), which notes the time and the lowest value at each call."""

    def __init__(self, dtype, most_calls):
        self.t = torch.linspace(-1, 1, COLLOCATION_POINTS, dtype=dtype)[:, None].requires_grad_()
        self.source = math.pi**2 * torch.sin(math.pi * self.t.detach())
        self.most_calls, self.seconds, self.lowest = most_calls, [], []
        self.started = time.process_time()

    def __call__(self, layers):
        if len(self.lowest) == self.most_calls:
            raise CallsSpent
        u = self.t
        for weight, bias in layers[:-1]:
            u = torch.tanh(torch.nn.functional.linear(u, weight, bias))
        u = (1 - self.t**2) * torch.nn.functional.linear(u, *layers[-1])
        (slope,) = torch.autograd.grad(u.sum(), self.t, create_graph=True)
        (bend,) = torch.autograd.grad(slope.sum(), self.t, create_graph=True)
        loss = ((bend + self.source) ** 2).mean()
        self.seconds.append(time.process_time() - self.started)
        self.lowest.append(min(self.lowest[-1] if self.lowest else math.inf, loss.item()))
        return loss

    def after_calls(self, calls):
        return self.lowest[:calls][-1]

    def after_seconds(self, seconds):
        return self.after_calls(max(1, np.searchsorted(self.seconds, seconds, side="right")))


def initial_layers(seed, dtype):
    torch.manual_seed(seed)
    layers = [torch.nn.Linear(*widths, dtype=dtype) for widths in itertools.pairwise(LAYER_WIDTHS)]
    return [(layer.weight, layer.bias) for layer in layers]


def with_minimize(loss, layers, method, **options):
    problem = from_torch(loss, layers)
    options |= {"gtol": 0, "maxiter": loss.most_calls}
    minimize(problem.fun, problem.x0, jac=problem.jac, method=method, options=options)


def with_torch(loss, layers, history_size):
    parameters = list(itertools.chain(*layers))
    optimizer = torch.optim.LBFGS(
        parameters,
        max_iter=loss.most_calls,
        tolerance_grad=0,
        tolerance_change=0,
        history_size=history_size,
        line_search_fn="strong_wolfe",
    )

    def closure():
        optimizer.zero_grad()
        value = loss(layers)
        value.backward(inputs=parameters)
        return value

    optimizer.step(closure)


# Each at its default memory, and the limited-memory ones also at PyTorch's.
OPTIMIZERS = {
    "bfgs_wolfe": partial(with_minimize, method=bfgs_wolfe),
    "SciPy BFGS": partial(with_minimize, method="BFGS"),
    "lbfgs_wolfe": partial(with_minimize, method=lbfgs_wolfe),
    "SciPy L-BFGS-B": partial(with_minimize, method="L-BFGS-B", ftol=0),
    "lbfgs_wolfe, 100 pairs": partial(with_minimize, method=lbfgs_wolfe, maxcor=100),
    "SciPy L-BFGS-B, 100 pairs": partial(with_minimize, method="L-BFGS-B", ftol=0, maxcor=100),
    TORCH_LABEL: partial(with_torch, history_size=100),
}


def train(optimizer, seed, dtype, calls):
    layers, loss = initial_layers(seed, dtype), RecordedLoss(dtype, calls)
    with contextlib.suppress(CallsSpent):
        optimizer(loss, layers)
    return loss


def print_table(runs, columns):
    """`columns` maps a heading to a function of one run. Each cell is the median over the seeds."""
    rows = [["Optimizer", *columns]]
    for label, losses in runs.items():
        medians = (np.median([measure(loss) for loss in losses]) for measure in columns.values())
        rows.append([label, *(f"{median:.1e}" if median < 0.1 else f"{median:.4g}" for median in medians)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["=" * width for width in widths]
    for row in (rule, rows[0], rule, *rows[1:], rule):
        print(" ".join(map(str.ljust, row, widths)).rstrip())
    print()


def count(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--calls", type=count, default=2000, help="calls of the loss for each run")
    parser.add_argument("--seeds", type=count, default=5, help="networks to train with each optimizer")
    parser.add_argument("--dtype", choices=["float64", "float32"], default="float64")
    arguments = parser.parse_args()
    dtype = getattr(torch, arguments.dtype)
    torch.set_num_threads(1)
    runs = {label: [] for label in OPTIMIZERS}
    for label, optimizer in OPTIMIZERS.items():
        train(optimizer, 0, dtype, 2)  # the first call imports and sets up much that no run should pay for
        runs[label] = [train(optimizer, seed, dtype, arguments.calls) for seed in range(arguments.seeds)]
    calls = [math.ceil(share * arguments.calls) for share in SHARES]
    by_calls = {f"{n} calls": partial(RecordedLoss.after_calls, calls=n) for n in calls}
    print_table(runs, by_calls | {"Calls made": lambda loss: len(loss.lowest)})
    longest = np.median([loss.seconds[-1] for loss in runs[TORCH_LABEL]])
    times = [share * longest for share in SHARES]
    by_time = {f"{t:.2g} s": partial(RecordedLoss.after_seconds, seconds=t) for t in times}
    print_table(runs, by_time | {"ms per call": lambda loss: 1e3 * loss.seconds[-1] / len(loss.seconds)})


if __name__ == "__main__":
    main()
