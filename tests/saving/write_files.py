"""Write the files of the current format version: ``PYTHONPATH=.:tests python -m saving.write_files``.

Do so once, before the release that introduces the version. After that, users hold their like.
"""

import pickle
from pathlib import Path

from saving.stored_runs import STORED_RUNS

from scipy_linesearch_ext._saving.schema import VERSION

FILES = Path(__file__).with_name("files")


def stopped_run(name, **options):
    """A stored run, stopped by its limit or, if it needs less than that, after one iteration."""
    method, arguments, stop = STORED_RUNS[name]
    result = method(**arguments | stop, **options)
    return result if "state" in result else method(**arguments, maxiter=1, **options)


if __name__ == "__main__":
    for name in STORED_RUNS:
        stopped_run(name).state.save(FILES / f"v{VERSION}_{name}.npz")
    results = {name: stopped_run(name, trace=True) for name in ("bfgs", "bfgs_gtol")}
    (FILES / f"v{VERSION}_results.pickle").write_bytes(pickle.dumps(results))
