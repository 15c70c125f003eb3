"""Whole-process benchmarks, as ratios taken in one run. Use a quiet machine.

python tests/benchmarks/run.py [scip] [joint] [scale] [workers] [fronts] [scenarios] [--year STUDY --peer COMMAND]
"""

import argparse
import json
import shlex
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import psutil  # comes with Dask, in the test extra
import yaml
from generated import four_hubs, many_hubs

HERE = Path(__file__).parent
THIRTY_TWO = HERE / "thirty-two-hubs.yaml"
FLOOR = 0.9792  # of the generated studies; with no floor, the first 32 hubs let the network sag just below it


@dataclass
class Run:
    seconds: float
    megabytes: float  # the peak, summed over the process and its workers
    output: str


def measure(name, command):
    began, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output:
        process = psutil.Popen([str(part) for part in command], stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            time.sleep(0.05)
        seconds = time.perf_counter() - began
        output.seek(0)
        run = Run(seconds, peak / 1e6, output.read())
    if process.returncode:
        raise SystemExit(f"{name} failed with exit code {process.returncode}")
    print(f"  {name}: {run.seconds:.1f} s, {run.megabytes:.0f} MB", flush=True)
    return run


@cache
def flownet(study, *flags):
    run = measure(" ".join([study.stem, *flags]), [sys.executable, "-m", "flownet", "run", study, "--json", *flags])
    summary = json.loads(run.output)
    print(f"    {summary['status']}, {summary['method']}, cost {summary['cost']:.0f}, gap {100 * summary['gap']:.3f} %")
    if summary["status"] != "optimal" and "--time-limit" not in flags:
        raise SystemExit("that is short of the gap")
    return run


def written(study, path):
    path.write_text(yaml.safe_dump(study, sort_keys=False))
    return path


def scip(folder):
    ours = flownet(tight := written(four_hubs(0.92), folder / "four-hubs-tight.yaml"))
    plain = measure("SCIP with its defaults", [sys.executable, HERE / "plain_scip.py", tight, 30 * ours.seconds])
    print(f"    {plain.output.strip()}")
    stopped = json.loads(plain.output)["status"] == "timelimit"
    yield f"plain SCIP ÷ four-hubs-tight: {'stopped unfinished at ' * stopped}{plain.seconds / ours.seconds:.1f}"


def joint(folder):
    ours, tight = flownet(THIRTY_TWO), flownet(written(four_hubs(0.92), folder / "four-hubs-tight.yaml"))
    slow = flownet(THIRTY_TWO, "--method", "joint", "--time-limit", f"{30 * ours.seconds:.0f}")
    stopped = json.loads(slow.output)["status"] != "optimal"
    yield f"thirty-two-hubs, joint ÷ decomposed: {'stopped unfinished at ' * stopped}{slow.seconds / ours.seconds:.1f}"
    yield f"thirty-two-hubs ÷ four-hubs-tight: {ours.seconds / tight.seconds:.1f}"


def scale(folder):
    import pandapower as pp
    import pandapower.networks

    net = pandapower.networks.mv_oberrhein()
    pp.to_json(net, str(folder / "oberrhein.json"))
    feeder, buses = {"network": "oberrhein.json", "voltage": [FLOOR, 1.06]}, sorted(set(net.load.bus))
    few, many = (flownet(written(many_hubs(n, buses, 0.4, feeder), folder / f"{n}-hubs.yaml")) for n in (32, 320))
    if any(json.loads(run.output)["feeder"]["min_voltage"] > FLOOR + 1e-5 for run in (few, many)):
        raise SystemExit("the floor does not bind")
    yield f"320 ÷ 32 hubs: time {many.seconds / few.seconds:.1f}, memory {many.megabytes / few.megabytes:.1f}"


def workers(folder):
    import flownet as fn

    def hub_solves(count):
        """From the end of the relaxation to the last hub's answer. The workers start during the relaxation."""
        marks = []
        fn.load(THIRTY_TWO).run(workers=count, progress=lambda stage, *_: marks.append((stage, time.perf_counter())))
        ends = [max(at for stage, at in marks if stage.startswith(word)) for word in ("relaxation", "hubs")]
        print(f"  hub solves on {count}: {ends[1] - ends[0]:.1f} s", flush=True)
        return ends[1] - ends[0]

    ratios = sorted(hub_solves(1) / hub_solves(2) for _ in range(5))  # these are short, and so noisy
    yield f"hub solves, one ÷ two workers: median {ratios[2]:.2f}, from {ratios[0]:.2f} to {ratios[-1]:.2f}"


def fronts(folder):
    building = four_hubs(0.9)
    building["hubs"], building["feeder"] = {"hub1": building["hubs"]["hub1"] | {"bus": None}}, None
    for name, study in (("one-building", building), ("four-hubs", four_hubs(0.9))):
        single = flownet(written(study, folder / f"{name}.yaml"))
        for other in ("purchase.electricity", "purchase.gas"):
            analysis = {"type": "pareto", "objectives": ["cost", other], "points": 10}
            front = flownet(written(study | {"analysis": analysis}, folder / f"{name}-{other}.yaml"))
            points = json.loads(front.output)["analysis"]["front"]
            ratio, worst = front.seconds / single.seconds, 100 * max(point["gap"] for point in points)
            yield f"{name}, cost against {other}: {len(points)} points within {worst:.3f} %, {ratio:.1f} single runs"


def scenarios(folder):
    def run(study, name, keep, count=1000):
        sample = {"count": count, "series": {"power": {"distribution": "normal", "deviation": 0.1, "correlation": 0.8}}}
        analysis = {"type": "stochastic", "sample": sample, "keep": keep}
        return flownet(written(study | {"analysis": analysis}, folder / f"{name}-{keep}-of-{count}.yaml"))

    runs = {keep: run(four_hubs(0.9), "four-hubs", keep) for keep in (1, 3, 10, 30)}
    for few in (1, 3):
        yield f"four-hubs, {10 * few} ÷ {few} scenarios: {runs[10 * few].seconds / runs[few].seconds:.1f}"
    devices = {
        "grid": {"type": "grid", "buy_price": 0.1},
        "load": {"type": "demand", "carrier": "electricity", "profile": "power"},
    }
    plain = {"flownet": 1, "series": {"power": [100] * 24}, "hubs": {"site": {"devices": devices}}}
    yield f"reducing 10,000 samples of 24 steps to 10: {run(plain, 'plain', 10, 10_000).megabytes:.0f} MB"


def main():
    parts = {part.__name__: part for part in (scip, joint, scale, workers, fronts, scenarios)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--year", type=Path, help="a study of a year")
    parser.add_argument("--peer", help="a command that solves the same year in another tool")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        ratios = [line for name in options.parts for line in parts[name](Path(folder))]
    if options.year:
        ours, peer = flownet(options.year), measure("peer", shlex.split(options.peer))
        ratios.append(
            f"peer ÷ year: time {peer.seconds / ours.seconds:.1f}, memory {peer.megabytes / ours.megabytes:.1f}"
        )
    print(*ratios, sep="\n")


if __name__ == "__main__":
    main()
