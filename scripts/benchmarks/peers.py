"""Exact solvers beside the heuristic: the time that each needs to match the plan that it finds in 1 s.

The peers run one after another, each on one thread in a process of its own. Their traces are stored, so a
run can be resumed, and the tables can be made again for a better heuristic. For more options than
`scripts/benchmark peers` has, run `python -m benchmarks.peers --help` in scripts/.
"""

import json
import math
import os
import signal
import subprocess
import sys
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import heur
from benchmarks.common import Case, open_case, print_table, reference_cases, timed_runs
from benchmarks.solvers.worker import as_raced

SCRIPTS = Path(__file__).resolve().parent.parent
PEERS = {
    "highs-cold": "HiGHS cold",
    "highs-warm": "HiGHS warm",
    "cpsat": "CP-SAT",
    "cpsat-portfolio": "CP-SAT, strategies in turn",
}
HOLDING = "madrid-c5/single-track-hold"
PROOFS = ("madrid-c5/closure", "madrid-c5/evening-closure")  # on which HiGHS runs until it has its proof
DEFAULTS: dict[str, Any] = {
    "peers": ["highs-cold", "highs-warm", "cpsat"],
    "cap": 300.0,
    "run_on": False,
    "stored": False,
    "results": Path.home() / ".cache" / "railheur" / "peers.jsonl",
}

Trace = dict[str, Any]  # case, peer, cap, end (proven, stopped, capped or failed), wall, cpu, and points


class Target(NamedTuple):
    """The heuristic on one case: the median of its 1 s plans over the seeds, and the best."""

    case: Case
    median: heur.Result
    best: heur.Result

    def cost(self, figures: Any) -> float:
        return cost_of(self.median, figures)

    def reached(self, trace: Trace, result: heur.Result) -> float | None:
        """The CPU seconds after which a peer's plan was as good as this one."""
        goal = self.cost(result.verdict.figures) if result.feasible else sys.float_info.max
        return next((p["cpu"] for p in trace["points"] if self.cost(p["figures"]) <= goal + 1e-6), None)


def cost_of(known: heur.Result, figures: Any) -> float:
    """A plan's figures as one number, lower being better; a breakdown's on the terms of a known plan."""
    if "weighted_delay" not in figures:
        return figures["cost"] if "cost" in figures else -figures["score"]
    alpha, delay, saved = known.scenario.failure.alpha, figures["weighted_delay"], figures["saved"]
    if 0 < alpha < 1:
        found = known.findings
        return (1 - alpha) * delay / max(found["least_delay"], 1) - alpha * saved / found["most_saved"]
    return delay if not alpha or saved >= known.verdict.figures["saved"] else math.inf


def target_of(case: Case, seeds: int) -> Target:
    results = [run.result for run in timed_runs(as_raced(case.scenario), seeds, time_limit=1.0)]
    first = results[0]
    results.sort(key=lambda result: (not result.feasible, cost_of(first, result.verdict.figures)))
    return Target(case, results[len(results) // 2], results[0])


def runs_on(options: Namespace, target: Target, peer: str) -> bool:
    return options.run_on or (target.case.name in PROOFS and peer.startswith("highs"))


def race(options: Namespace, target: Target, peer: str) -> Trace:
    """Run a peer until it has matched the best of the 1 s plans, has finished, or has reached the cap."""
    file, least_delay = (
        options.data / "cases" / f"{target.case.name}.toml",
        target.median.findings.get("least_delay", 1),
    )
    command = [
        sys.executable,
        "-m",
        "benchmarks.solvers.worker",
        peer,
        file.resolve(),
        options.cap,
        least_delay,
    ]
    trace: Trace = {"case": target.case.name, "peer": peer, "cap": options.cap, "points": []}
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    began = time.perf_counter()
    with subprocess.Popen(
        list(map(str, command)), cwd=SCRIPTS, env=os.environ | threads, stdout=subprocess.PIPE
    ) as worker:
        try:
            for news in (json.loads(line) for line in worker.stdout if line.startswith(b"{")):
                clocks = {"wall": news["wall"], "cpu": news["cpu"]}
                if "proven" in news:
                    return trace | clocks | {"end": "proven" if news["proven"] else "failed"}
                trace["points"].append(news)
                matched = peer == "highs-warm" or target.reached(trace, target.best) is not None
                if matched and not runs_on(options, target, peer):
                    return trace | clocks | {"end": "stopped"}
            wall = time.perf_counter() - began
            capped = -worker.wait() in (signal.SIGKILL, signal.SIGXCPU) and wall >= options.cap
            return trace | {
                "wall": wall,
                "cpu": options.cap * capped,
                "end": "capped" if capped else "failed",
            }
        finally:
            worker.kill()


def will_do(options: Namespace, target: Target, trace: Trace) -> bool:
    """Whether a stored trace says all that a new run would."""
    if trace["end"] == "proven" or (trace["end"] == "capped" and trace["cap"] >= options.cap):
        return True
    matched = trace["peer"] == "highs-warm" or target.reached(trace, target.median) is not None
    return matched and trace["end"] != "failed" and not runs_on(options, target, trace["peer"])


def traces_of(options: Namespace, target: Target) -> dict[str, Trace]:
    lines = options.results.read_text(encoding="utf-8").splitlines() if options.results.exists() else []
    traces = {trace["peer"]: trace for trace in map(json.loads, lines) if trace["case"] == target.case.name}
    for peer in () if options.stored else options.peers:
        if peer not in traces or not will_do(options, target, traces[peer]):
            traces[peer] = race(options, target, peer)
            options.results.parent.mkdir(parents=True, exist_ok=True)
            with options.results.open("a", encoding="utf-8") as file:
                file.write(json.dumps(traces[peer]) + "\n")
    return traces


def seconds_to_match(target: Target, trace: Trace) -> tuple[float, bool]:
    """The CPU seconds, and whether it matched; if not, the time for which it is known not to have."""
    seconds = target.reached(trace, target.median)
    return (trace["cpu"], False) if seconds is None else (seconds, True)


def cold_ratio(target: Target, traces: dict[str, Trace]) -> tuple[float, bool] | None:
    cold = [t for peer, t in traces.items() if peer != "highs-warm" and t["end"] != "failed"]
    return min((seconds_to_match(target, trace) for trace in cold), default=None)


def row_of(options: Namespace, target: Target, traces: dict[str, Trace]) -> list[str]:
    cells = [target.case.name, f"{abs(target.cost(target.median.verdict.figures)):,.6g}"]
    for trace in map(traces.get, options.peers):
        if trace is None or trace["end"] == "failed":
            cells.append("not run" if trace is None else "failed")
            continue
        seconds, matched = seconds_to_match(target, trace)
        best = min((target.cost(point["figures"]) for point in trace["points"]), default=math.inf)
        held = "no plan" if best == math.inf else f"{abs(best):,.6g}"
        cells.append(f"{seconds:.1f}" if matched else f"> {seconds:.0f} ({held})")
    ratio = cold_ratio(target, traces)
    return [*cells, "" if ratio is None else f"{'' if ratio[1] else '> '}{ratio[0]:.1f}"]


def proof_row(target: Target, traces: dict[str, Trace]) -> list[str]:
    cold, warm = (traces[peer] for peer in ("highs-cold", "highs-warm"))
    times = [f"{'' if trace['end'] == 'proven' else '> '}{trace['cpu']:.1f}" for trace in (cold, warm)]
    return [target.case.name, *times, f"{cold['cpu'] / warm['cpu']:.1f}" if warm["end"] == "proven" else ""]


def plot(measured: list[tuple[Target, dict[str, Trace]]], file: Path) -> None:
    """A panel for each case: how far each solver's plan is from the best that any has found."""
    from matplotlib.figure import Figure

    columns = min(len(measured), 4)
    rows = math.ceil(len(measured) / columns)
    figure, legend = Figure(figsize=(3.3 * columns + 0.5, 2.4 * rows + 0.6), layout="constrained"), {}
    for place, (target, traces) in enumerate(measured, 1):
        axes = figure.add_subplot(
            rows, columns, place, title=target.case.name, xscale="log", xlim=(0.02, 400)
        )
        curves = {
            peer: [
                *((p["cpu"], target.cost(p["figures"])) for p in trace["points"]),
                (trace["cpu"], math.inf),
            ]
            for peer, trace in traces.items()
        }
        own = target.cost(target.median.verdict.figures)
        # The search reports one figure as it goes, which does not rank a breakdown's plans.
        history = () if target.case.scenario.kind == "breakdown" else target.median.statistics.history
        curves["railheur"] = [
            *((p.seconds, math.copysign(p.value, own)) for p in history if p.feasible),
            (1, own),
        ]
        best = min(cost for points in curves.values() for _, cost in points)
        for colour, name in enumerate(("railheur", *PEERS)):
            times, gaps, least = [], [], math.inf
            for seconds, cost in curves.get(name, ()):
                if (least := min(least, cost)) < math.inf:
                    times.append(seconds)
                    gaps.append(100 * (least - best) / (abs(best) or 1))
            if times:
                style = {"color": f"C{colour}", "marker": "o", "markersize": 3, "markevery": [-1]}
                legend[PEERS.get(name, name)] = axes.step(times, gaps, where="post", **style)[0]
        axes.set_yscale("symlog", linthresh=1)
        axes.set_ylim(-0.1, 1000)
    figure.supxlabel("CPU seconds")
    figure.supylabel("% from the best plan found")
    figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=len(legend))
    figure.savefig(file)


def run(given: Namespace) -> None:
    options, measured = Namespace(**DEFAULTS | vars(given)), []

    def rows() -> Any:
        holding = [Case(HOLDING, open_case(options, HOLDING), {})] * (options.only in HOLDING)
        for case in (*reference_cases(options), *holding):
            target = target_of(case, options.seeds)
            measured.append((target, traces_of(options, target)))
            yield row_of(options, *measured[-1])

    header = ["Case", "1 s plan", *(PEERS[peer] for peer in options.peers), "Faster cold peer"]
    print_table("CPU seconds to match the 1 s plan (in brackets: the best by then)", header, rows())
    ratios = [cold_ratio(*one) for one in measured if not one[0].case.name.startswith("mesa")]
    if ratios := [ratio for ratio in ratios if ratio is not None]:
        mean, all_matched = geometric_mean(seconds for seconds, _ in ratios), all(met for _, met in ratios)
        times = f"{'' if all_matched else 'at least '}{mean:.1f} times as long"
        print(f"\nThe faster cold peer needs {times}: geometric mean of {len(ratios)} cases.")
    proofs = [
        one for one in measured if one[0].case.name in PROOFS and {"highs-cold", "highs-warm"} <= set(one[1])
    ]
    if proofs:
        header = ["Case", "HiGHS cold", "HiGHS warm", "Times as fast (target 2)"]
        print_table("CPU seconds to prove the optimum", header, (proof_row(*one) for one in proofs))
    if measured:
        options.results.parent.mkdir(parents=True, exist_ok=True)
        plot(measured, options.results.with_suffix(".svg"))
        print(f"\nTraces: {options.results}. Plot: {options.results.with_suffix('.svg')}.")


def main() -> None:
    shared = Path(os.environ.get("HEUR_DATA", SCRIPTS.parent.parent / "shared"))
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=shared, help="the folder that holds cases/")
    parser.add_argument("--only", default="", help="only the cases whose name holds this text")
    parser.add_argument("--seeds", type=int, default=5, help="for the heuristic")
    parser.add_argument("--peers", nargs="+", choices=PEERS)
    parser.add_argument("--cap", type=float, help="CPU seconds for a peer on a case")
    parser.add_argument("--run-on", action="store_true", help="do not stop a peer when it has matched")
    parser.add_argument("--stored", action="store_true", help="run no peer; use the stored traces")
    parser.add_argument("--results", type=Path, help="the file of traces; the plot is written beside it")
    parser.set_defaults(**DEFAULTS)
    run(parser.parse_args())


if __name__ == "__main__":
    main()
