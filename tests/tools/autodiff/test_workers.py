"""``workers=2`` after JAX or PyTorch has started threads. No script has a main guard."""

import contextlib
import multiprocessing
import os
import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(
    multiprocessing.get_all_start_methods()[0] != "fork", reason="Elsewhere a script needs a main guard."
)

# Only a deadlock takes this long.
SECONDS = 300
JAX = """
import os, sys, threading
import jax, jax.numpy as jnp
from scipy_linesearch_ext import from_jax, multistart
jax.config.update("jax_enable_x64", True)
def wells(x):
    return jnp.sum((x**2 - 1) ** 2)
problem = from_jax(wells, jnp.zeros(1))
"""


def output(script):
    command, pipe = [sys.executable, "-c", script], subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True, start_new_session=True) as child:
        try:
            printed, errors = child.communicate(timeout=SECONDS)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
    assert child.returncode == 0, errors
    return printed


def test_jax_in_workers_gives_the_serial_result_and_outlives_a_death():
    script = """
class Mine(Exception):
    pass
def fun(x):
    if x[0] == 7:
        raise Mine
    return os._exit(3) if x[0] == 8 else problem.fun(x)
starts = [[2.0], [-3.0], [7.0], [8.0]]
serial = multistart(fun, starts[:2], jac=problem.jac)
shared = multistart(fun, starts, jac=lambda x: problem.jac(x), workers=2)
print([m.x.tolist() for m in serial.minima] == [m.x.tolist() for m in shared.minima], len(shared.minima))
print(type(shared.failures[0].error) is Mine, "exit code 3" in shared.failures[1].message)
"""
    assert output(JAX + script) == "True 2\nTrue True\n"


@pytest.mark.parametrize("obstacle", ["sys.modules['cloudpickle'] = None", "lock = threading.Lock()"])
def test_what_cloudpickle_cannot_send_is_forked_unless_it_holds_jax(obstacle):
    script = f"""
lock = None
{obstacle}
def plain(x, *_):
    return lock is x or (x[0] - 1) ** 2
print(len(multistart(plain, [[2.0], [3.0]], workers=2).minima))
try:
    multistart(plain, [[2.0], [3.0]], args=(problem,), workers=2)
except RuntimeError as error:
    print("cloudpickle" in str(error))
"""
    assert output(JAX + script) == "1\nTrue\n"


def test_a_spawned_worker_computes_in_the_precision_of_its_parent():
    script = """
import multiprocessing, operator, functools, torch
from scipy_linesearch_ext._parallel.workers import Workers
multiprocessing.set_start_method("spawn")
torch.set_default_dtype(torch.float64)
calls = [torch.get_default_dtype, functools.partial(jax.dtypes.canonicalize_dtype, float)]
with Workers(2) as workers:
    print(*[workers.each(operator.call, [call])[0] for call in calls])
"""
    assert output(JAX + script) == "torch.float64 float64\n"


def test_pytorch_that_has_used_two_threads():
    script = """
import torch
from scipy_linesearch_ext import from_torch, multistart
torch.set_num_threads(2)
data = torch.linspace(0, 1, 100_000, dtype=torch.float64)
def misfit(x):
    return ((x * data - data) ** 2).mean()
problem = from_torch(misfit, torch.zeros(1, dtype=torch.float64))
problem.fun(problem.x0)
found = multistart(problem.fun, [[2.0], [-2.0]], jac=problem.jac, workers=2)
print(len(found.minima), len(found.failures), torch.get_num_threads())
"""
    assert output(script) == "1 0 2\n"
