"""Run benchmarks by name: uv run --group bench python -m tests.benchmarks [NAME …]"""

import importlib
import os
import sys
import warnings
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
for variable in ("MLFLOW_TRACKING_URI", "PYTHONDONTWRITEBYTECODE"):
    os.environ.pop(variable, None)


def main(wanted):
    # A benchmark is a function in the `ALL` of any module here.
    names = [path.stem for path in sorted(Path(__file__).parent.glob("[!_]*.py"))]
    modules = [importlib.import_module(f"tests.benchmarks.{name}") for name in names]
    benchmarks = {
        function.__name__: function for module in modules for function in getattr(module, "ALL", ())
    }
    if unknown := set(wanted) - set(benchmarks):
        sys.exit(f"unknown: {', '.join(unknown)}. Choose from: {', '.join(benchmarks)}")
    warnings.simplefilter("ignore")
    for name in wanted or benchmarks:
        print(f"{name}: {benchmarks[name].__doc__}", flush=True)
        try:
            for line in benchmarks[name]():
                print(f"  {line}", flush=True)
        except FileNotFoundError as error:
            print(f"  skipped: {error}. Point GREYEXP_TEST_DATA at the folder of that file.")


main(sys.argv[1:])
