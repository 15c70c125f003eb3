"""Whole-process benchmarks, as ratios taken in one run. Use a quiet machine.

python tests/benchmarks/run.py [PART ...] [--peer PYTHON]

The years and `month` need PyPSA. The `benchmarks` extra brings an older one, since PyPSA 1.4 needs pandas 3 and
pandapower needs pandas 2. For the newest, install it in an environment of its own, and give its Python as `--peer`.
"""

import argparse
import json
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

import psutil
import yaml
from generated import four_hubs, many_hubs
from sites import APRIL, COMMITTED, LINEAR, SIZED, YEAR, site

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent))  # for `villages`, which the tests share

THIRTY_TWO = HERE / "thirty-two-hubs.yaml"
FLOOR = 0.9792  # of the generated studies; with no floor, the first 32 hubs let the network sag just below it
GAP = 0.001  # flownet's default, which the peer gets too


@dataclass
class Run:
    seconds: float
    megabytes: float  # the peak, summed over the process and its workers
    output: str


def measure(name, command):
    began, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = psutil.Popen([str(part) for part in command], stdout=output, stderr=errors)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True))))
            time.sleep(0.05)
        seconds = time.perf_counter() - began
        output.seek(0)
        run = Run(seconds, peak / 1e6, output.read())
        if process.returncode:
            errors.seek(0)
            raise SystemExit(f"{errors.read()}{name} failed with exit code {process.returncode}")
    print(f"  {name}: {run.seconds:.1f} s, {run.megabytes:.0f} MB", flush=True)
    return run


@cache
def flownet(study, *flags, may_stay_open=False):
    run = measure(" ".join([study.stem, *flags]), [sys.executable, "-m", "flownet", "run", study, "--json", *flags])
    summary = json.loads(run.output)
    print(f"    {summary['status']}, {summary['method']}, cost {summary['cost']:.0f}, gap {100 * summary['gap']:.3f} %")
    if summary["status"] != "optimal" and "--time-limit" not in flags and not may_stay_open:
        raise SystemExit("that is short of the gap")
    return run


def written(study, path):
    path.write_text(yaml.safe_dump(study, sort_keys=False))
    return path


def ratios(one, other):
    return f"time {one.seconds / other.seconds:.2f}, memory {one.megabytes / other.megabytes:.2f}"


def startup(folder, options):
    hub = {"bus": 18, "devices": {"grid": {"type": "grid", "buy_price": [0.1]}}}
    hub["devices"]["load"] = {"type": "demand", "carrier": "electricity", "profile": 10}
    study = {"flownet": 1, "feeder": {"network": "ieee33"}, "hubs": {"site": hub}}
    run = flownet(written(study, folder / "one-step.yaml"))
    yield f"starting, with one load for one step on the 33-bus feeder: {run.seconds:.1f} s, {run.megabytes:.0f} MB"


def scip(folder, options):
    ours = flownet(tight := written(four_hubs(0.92), folder / "four-hubs-tight.yaml"))
    plain = measure("SCIP with its defaults", [sys.executable, HERE / "plain_scip.py", tight, 30 * ours.seconds])
    print(f"    {plain.output.strip()}")
    stopped = json.loads(plain.output)["status"] == "timelimit"
    yield f"plain SCIP ÷ four-hubs-tight: {'stopped unfinished at ' * stopped}{plain.seconds / ours.seconds:.1f}"


def joint(folder, options):
    ours, tight = flownet(THIRTY_TWO), flownet(written(four_hubs(0.92), folder / "four-hubs-tight.yaml"))
    slow = flownet(THIRTY_TWO, "--method", "joint", "--time-limit", f"{30 * ours.seconds:.0f}")
    stopped = json.loads(slow.output)["status"] != "optimal"
    yield f"thirty-two-hubs, joint ÷ decomposed: {'stopped unfinished at ' * stopped}{slow.seconds / ours.seconds:.1f}"
    yield f"thirty-two-hubs ÷ four-hubs-tight: {ours.seconds / tight.seconds:.1f}"


def scale(folder, options):
    import pandapower as pp
    import pandapower.networks

    net = pandapower.networks.mv_oberrhein()
    pp.to_json(net, str(folder / "oberrhein.json"))
    feeder, buses = {"network": "oberrhein.json", "voltage": [FLOOR, 1.06]}, sorted(set(net.load.bus))
    few, many = (flownet(written(many_hubs(n, buses, 0.4, feeder), folder / f"{n}-hubs.yaml")) for n in (32, 320))
    if any(json.loads(run.output)["feeder"]["min_voltage"] > FLOOR + 1e-5 for run in (few, many)):
        raise SystemExit("the floor does not bind")
    yield f"320 ÷ 32 hubs: time {many.seconds / few.seconds:.1f}, memory {many.megabytes / few.megabytes:.1f}"


def workers(folder, options):
    import flownet as fn

    def hub_solves(count):
        """From the end of the relaxation to the last hub's answer. The workers start during the relaxation."""
        marks = []
        fn.load(THIRTY_TWO).run(workers=count, progress=lambda stage, *_: marks.append((stage, time.perf_counter())))
        ends = [max(at for stage, at in marks if stage.startswith(word)) for word in ("relaxation", "hubs")]
        print(f"  hub solves on {count}: {ends[1] - ends[0]:.1f} s", flush=True)
        return ends[1] - ends[0]

    gains = sorted(hub_solves(1) / hub_solves(2) for _ in range(5))  # these are short, and so noisy
    yield f"hub solves, one ÷ two workers: median {gains[2]:.2f}, from {gains[0]:.2f} to {gains[-1]:.2f}"


def fronts(folder, options):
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


def scenarios(folder, options):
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


def against_pypsa(study, python):
    ours, peer = flownet(study), measure("PyPSA", [python, HERE / "pypsa_site.py", study, GAP])
    answer = peer.output.splitlines()[-1]  # HiGHS may print its banner first
    print(f"    {answer}")
    cost, theirs = json.loads(ours.output)["cost"], json.loads(answer)
    difference = abs(cost - theirs["cost"]) / max(cost, theirs["cost"])
    if theirs["status"] != "optimal" or difference > GAP:
        raise SystemExit("the costs do not agree within the gap")
    return f"PyPSA ÷ {study.stem}: {ratios(peer, ours)}; the costs differ by {100 * difference:.4f} %"


def year(folder, options):
    study = site(LINEAR, YEAR, folder / "year.csv")
    yield against_pypsa(written(study, folder / "linear-year.yaml"), options.peer)


def sized_year(folder, options):
    study = site(SIZED, YEAR, folder / "year.csv")
    yield against_pypsa(written(study, folder / "sized-year.yaml"), options.peer)


def committed_month(folder):
    return written(site(COMMITTED, APRIL, folder / "month.csv"), folder / "committed-month.yaml")


def month(folder, options):
    yield against_pypsa(committed_month(folder), options.peer)


def committed_year(folder, options):
    study = written(site(COMMITTED, YEAR, folder / "year.csv"), folder / "committed-year.yaml")
    short, long = flownet(committed_month(folder), "--gap", "0.002"), flownet(study, "--gap", "0.002")
    yield f"a committed year ÷ its April, both to 0.2 %: {ratios(long, short)}"


@cache
def village(folder, count, season, days=1, enforce=True, flexible=False):
    """Runs a study of `count` homes from `tests/villages.py`, and checks that the feeder's limits matter in it."""
    from villages import grid, write_village

    path = folder / f"{count}-homes-{season}-{days}d{'-flexible' * flexible}{'' if enforce else '-unenforced'}.yaml"
    study = write_village(path, *grid(count), season, {"enforce": enforce}, days=days, flexible=flexible)
    run = flownet(study, may_stay_open=season == "summer")
    feeder = json.loads(run.output)["feeder"]
    lowest, highest, loading = feeder["min_voltage"], feeder["max_voltage"], feeder["max_loading"]
    print(f"    {lowest:.4f} to {highest:.4f} pu, loading up to {loading:.1f} %")
    if lowest > 0.9501 and highest < 1.0499 and loading < 99.9:
        raise SystemExit("no limit of the feeder is reached")
    return run


def homes(folder, options):
    small, large = village(folder, 100, "winter"), village(folder, 1000, "winter")
    yield f"1,000 ÷ 100 homes in winter: {ratios(large, small)}"


def limits(folder, options):
    for count, season in product((12, 100), ("winter", "summer")):
        enforced, free = village(folder, count, season), village(folder, count, season, enforce=False)
        yield f"{count} homes in {season}, limits enforced ÷ not enforced: {ratios(enforced, free)}"


def flexible(folder, options):
    stores = village(folder, 100, "winter")
    small, large = (village(folder, count, "winter", flexible=True) for count in (100, 300))
    yield f"100 homes in winter, with a building, a charger and a job ÷ with stores: {ratios(small, stores)}"
    yield f"300 ÷ 100 such homes: {ratios(large, small)}"


def week(folder, options):
    for season in ("winter", "summer"):
        short, long = village(folder, 12, season), village(folder, 12, season, days=7)
        yield f"12 homes in {season}, a week ÷ a day: {ratios(long, short)}"


def main():
    every = [startup, scip, joint, scale, workers, fronts, scenarios, year, sized_year, month, committed_year]
    every += [homes, limits, flexible, week]
    parts = {part.__name__.replace("_", "-"): part for part in every}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="PART", help=", ".join(parts))
    parser.add_argument("--peer", default=sys.executable, metavar="PYTHON", help="one with PyPSA (default: this one)")
    options = parser.parse_args()
    if unknown := [name for name in options.parts if name not in parts]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.parts:
            for line in parts[name](Path(folder), options):
                print(line, flush=True)


if __name__ == "__main__":
    main()
