"""Time and agreement beside CmdStan, on five statistical models: `stan.py MPMI`.

mpmi computes all marginals on one thread, and its time is that of the whole command. CmdStan runs four chains with its
defaults, one after another, and its time leaves out compiling. Times are processor seconds. The last column is the
largest difference between the two means of a real, in its standard deviations; Stan's own error is about 0.02.

CmdStan is found through the variable CMDSTAN, or in the active conda environment. Compiled models are kept in
target/stan, or under CARGO_TARGET_DIR.
"""

import csv
import json
import math
import os
import random
import resource
import statistics
import subprocess
import sys
from pathlib import Path

from stan_models import MODELS, Model

CHAINS = 4
SEED = 1


def find_cmdstan() -> Path | None:
    if named := os.environ.get("CMDSTAN"):
        if not Path(named, "makefile").is_file():
            sys.exit(f"CMDSTAN is {named}, which does not hold CmdStan's makefile")
        return Path(named).resolve()
    prefix = os.environ.get("CONDA_PREFIX")
    return Path(prefix, "bin", "cmdstan") if prefix and Path(prefix, "bin", "cmdstan", "makefile").is_file() else None


def run(*command: object) -> tuple[float, str]:
    """The command's processor seconds, and what it prints."""
    start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    printed = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start, printed


def compile_program(cmdstan: Path, text: str, program: Path) -> None:
    """An unchanged source keeps its date, so that make has nothing to do."""
    source = program.with_suffix(".stan")
    if not source.exists() or source.read_text() != text:
        source.write_text(text)
    # conda's CmdStan needs the compiler that lies beside it, also when its environment is not active.
    compilers = [] if "CXX" in os.environ else [f"CXX={path}" for path in cmdstan.parent.glob("*-conda-*-g++")]
    run("make", "-C", cmdstan, *compilers[:1], program)


def by_stan(cmdstan: Path, model: Model, program: Path) -> tuple[float, dict[str, float]]:
    """The seconds, and the mean of each parameter."""
    compile_program(cmdstan, model.stan, program)
    data, output = program.with_suffix(".json"), program.with_suffix(".csv")
    data.write_text(json.dumps(model.data))
    seconds = 0.0
    draws: list[dict[str, str]] = []
    for chain in range(1, CHAINS + 1):
        files = ["data", f"file={data}", "output", f"file={output}"]
        seconds += run(program, "sample", f"id={chain}", "random", f"seed={SEED}", *files)[0]
        draws += csv.DictReader(line for line in output.read_text().splitlines() if not line.startswith("#"))
    parameters = [name for name in draws[0] if not name.endswith("__")]
    return seconds, {name: statistics.fmean(float(draw[name]) for draw in draws) for name in parameters}


def compare(mpmi: str, cmdstan: Path, model: Model, program: Path) -> str:
    """The cells of the model's row."""
    file = program.with_suffix(".smt2")
    file.write_text(model.smtlib)
    stan_seconds, means = by_stan(cmdstan, model, program)
    seconds, printed = run(mpmi, "solve", file, "--json", "--threads", 1)
    marginals = {variable["name"]: variable for variable in json.loads(printed)["variables"]}
    difference = max(
        abs(mean - marginals[name]["mean"]) / math.sqrt(marginals[name]["variance"]) for name, mean in means.items()
    )
    return f"{seconds:.3g} s | {stan_seconds:.3g} s | {stan_seconds / seconds:.3g} | {difference:.3f}"


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    cmdstan = find_cmdstan()
    if cmdstan is None:
        print("CmdStan was not found, so nothing is compared with it. Set CMDSTAN, or activate its conda environment.")
        return
    folder = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).parents[1] / "target"), "stan").resolve()
    folder.mkdir(parents=True, exist_ok=True)
    print("\n## Stan\n\n| Model | mpmi | CmdStan | CmdStan / mpmi | Difference of means |\n|---|--:|--:|--:|--:|")
    failures = []
    for make in MODELS:
        model = make(random.Random(SEED))
        try:
            cells = compare(sys.argv[1], cmdstan, model, folder / make.__name__)
        except subprocess.CalledProcessError as error:
            cells = f"{Path(error.cmd[0]).name} failed | | |"
            failures.append(f"{' '.join(error.cmd)}\n{error.stderr}")
        print(f"| {model.title} | {cells} |", flush=True)
    if failures:
        sys.exit("\n".join(failures))


if __name__ == "__main__":
    main()
