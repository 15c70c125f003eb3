"""A dated series laid onto a study's steps, so that energy is kept."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from flownet.inputs.dated import Dated, Fill, fill_hint
from flownet.inputs.reading.limits import MOST_ROWS
from flownet.inputs.zones import DAY, HOUR, Ticks, as_stamps, distinct, show, show_length


@dataclass(frozen=True)
class Resampled:
    values: NDArray[np.float64]
    same_step: bool  # each value that was used lasts one step
    remarks: list[str]


def fill_gaps(places: Ticks, values: NDArray[np.float64], fill: Fill) -> NDArray[np.float64]:
    """What cannot be filled stays NaN."""
    known = ~np.isnan(values)
    if fill is None or known.all() or (isinstance(fill, str) and not known.any()):
        return values
    if fill == "linear":
        return np.where(known, values, np.interp(places, places[known], values[known], np.nan, np.nan))
    if fill == "previous":
        return values[np.maximum.accumulate(np.where(known, np.arange(len(values)), 0))]
    return np.where(known, values, float(fill))


def resample(series: Dated, edges: Ticks, zone: tzinfo | None, energy: bool = False) -> Resampled:
    """The mean over each step between `edges`; of `energy` per interval, the sum. Flaws outside them do not matter."""
    start, end, step = int(edges[0]), int(edges[-1]), int(edges[1] - edges[0])
    spans = series.intervals(zone, (start, end))
    begins, picks = spans.begins, spans.picks
    ends = np.where(spans.ends == begins, begins + step, spans.ends)
    _refuse_unstamped(series, picks[(ends > start) & (begins < end)])
    covered = f"{show(begins[0], zone)} to {show(ends.max(), zone)}"
    if begins[0] > start or ends.max() < end:
        raise ValueError(
            f"covers {covered}, but the study runs from {show(start, zone)} to {show(end, zone)}"
            + _coverage_hint(
                series, int(begins[0]) - start, end - int(ends.max()), int(ends[0] - begins[0]), end - start
            )
        )
    _refuse_overlaps(series, begins, ends, picks, (start, end), zone)
    begins, ends, picks = _with_missing_rows(series, begins, ends, picks, (start, end), zone)
    used, lengths = (ends > start) & (begins < end), ends - begins
    values = np.where(picks < 0, np.nan, series.values[picks])
    holes = used & np.isnan(values)
    scale = step / lengths if energy else np.ones(len(values))
    if isinstance(series.fill, str):
        values = fill_gaps(begins + lengths // 2 - start, values * scale, series.fill)
    else:
        values = fill_gaps(begins, values, series.fill) * scale
    rows, source = series.stamps.rows[picks], series.source
    wrong = used & (~np.isfinite(values) | ((picks >= 0) & np.isin(rows, list(source.spoilt if source else ()))))
    if wrong.any():
        k = int(np.argmax(wrong))
        when = f" for {show(begins[k], zone)}"
        if source and picks[k] >= 0:
            raise ValueError(source.no_number(rows[k], when, series.fill))
        raise ValueError(f"has no number{when}; " + (fill_hint(series.fill) if source else f"it is {values[k]}"))
    # Cut at every edge of either grid, so that each piece has one value and lies in one step.
    cuts = distinct(np.r_[begins[used].clip(start), edges])
    pieces = values[used][np.searchsorted(begins[used], cuts[:-1], "right") - 1] * (np.diff(cuts) / step)
    means = np.bincount((cuts[:-1] - start) // step, pieces, len(edges) - 1).astype(float)

    sizes = np.unique(lengths[used])
    every = show_length(sizes[0]) + f" to {show_length(sizes[-1])}" * (len(sizes) > 1)
    whose = " (standard time)" if series.stamps.standard else "" if series.stamps.zone else " (the study's)"
    own = series.own_zone(zone)
    remarks = [f"zone {own}{whose}" if own else "no zone"]
    remarks += ["a typical year" if series.stamps.typical else covered, f"every {every}", *spans.remarks]
    remarks += [f"stamps mark each interval's {series.stamps.marks}"] * (series.stamps.marks != "start")
    if holes.any():
        first = show(begins[np.argmax(holes)], zone)
        remarks.append(f"filled {holes.sum()} of {used.sum()} values ({series.fill}), the first at {first}")
    same_step = bool((sizes == step).all())
    if not same_step or (begins[used][0] - start) % step:
        remarks.append(f"resampled to {show_length(step)}, keeping {'the sum' if energy else 'the mean'}")
    return Resampled(means, same_step, remarks)


def _refuse_unstamped(series: Dated, used: Ticks) -> None:
    """A row whose time cannot be read may belong to the study if it stands next to one that does."""
    if series.source and series.source.unstamped and len(used):
        rows = np.array(list(series.source.unstamped))
        following = np.searchsorted(series.stamps.rows, rows)
        if (near := np.isin(following, used) | np.isin(following - 1, used)).any():
            raise ValueError(series.source.unstamped[rows[np.argmax(near)]])


def _coverage_hint(series: Dated, late: int, early: int, length: int, duration: int) -> str:
    if series.source is None:
        return ""
    if max(late, early) > max(duration, 180 * DAY) and not series.stamps.typical:
        return "; change `time`, or set `typical_year: true` to use these dates in any year"
    if late > 0 and early <= 0 and series.stamps.marks == "start" and late in (length, length // 2):
        marks = "end" if late == length else "middle"
        return f"; change `time`, check `zone`, or set `stamps: {marks}` if each stamp marks its interval's {marks}"
    return "; change `time`" + ", or check `zone`" * (max(late, early) <= 14 * HOUR)


def _clocks_may_change(instant: int, zone: tzinfo | None) -> str:
    stamp = as_stamps(np.array([instant]))[0]
    likely = zone is None or (stamp.month in (3, 4, 9, 10, 11) and stamp.weekday() >= 5)
    return "; if the clocks change then, set `zone`" * likely


def _refuse_overlaps(
    series: Dated, begins: Ticks, ends: Ticks, picks: Ticks, during: tuple[int, int], zone: tzinfo | None
) -> None:
    reach = np.maximum.accumulate(ends)[:-1]
    overlaps = (begins[1:] < reach) & (begins[1:] < during[1]) & (np.minimum(reach, ends[1:]) > during[0])
    if not overlaps.any():
        return
    k = int(np.argmax(overlaps)) + 1
    where, when = series.where(picks[k]), show(begins[k], zone)
    if begins[k] == begins[k - 1]:
        rows = series.stamps.rows[picks[begins == begins[k]]].tolist()
        if series.source and (remedy := series.source.how_to_pick(rows)):
            raise ValueError(f"{where}has {len(rows):,} values for {when}, since {remedy}")
        other = f" (the other is on {series.where(picks[k - 1])[:-2]}); remove one" if where else ""
        raise ValueError(f"{where}has two values for {when}{other}" + _clocks_may_change(begins[k], zone))
    raise ValueError(
        f"{where}{when} falls within the {show_length(ends[k - 1] - begins[k - 1])} that the value before it stands "
        "for; stamps must be evenly spaced"
    )


def _with_missing_rows(
    series: Dated, begins: Ticks, ends: Ticks, picks: Ticks, during: tuple[int, int], zone: tzinfo | None
) -> tuple[Ticks, Ticks, Ticks]:
    """With an interval, whose pick is -1, for each row that is absent within the study."""
    start, end = during
    gaps = np.flatnonzero((begins[1:] > ends[:-1]) & (begins[1:] > start) & (ends[:-1] < end))
    if not len(gaps):
        return begins, ends, picks
    lengths = (ends - begins)[gaps]
    firsts = ends[gaps] + (start - ends[gaps]).clip(0) // lengths * lengths
    if series.fill is None:
        k, when = gaps[0], show(firsts[0], zone)
        remedy = fill_hint(None) if series.source else "fill it first, as with series.resample(...).interpolate()"
        if series.stamps.typical and "-02-29" in show(firsts[0], series.stamps.zone or zone):
            remedy = "a typical year has no 29 February, and any `fill` repeats the 28th"
        elif begins[k + 1] - ends[k] == HOUR:
            remedy += _clocks_may_change(firsts[0], zone)
        raise ValueError(
            f"{series.where(picks[k + 1])}has no value for {when}, though its stamps are {show_length(lengths[0])} "
            f"apart; the next is {show(begins[k + 1], zone)}; {remedy}"
        )
    counts = -((firsts - begins[gaps + 1].clip(max=end)) // lengths)
    if counts.sum() > MOST_ROWS:
        raise ValueError(f"lacks more than the limit of {MOST_ROWS:,} values that can be filled")
    gap = np.repeat(np.arange(len(gaps)), counts)
    added = firsts[gap] + (np.arange(len(gap)) - np.repeat(np.cumsum(counts) - counts, counts)) * lengths[gap]
    at = gaps[gap] + 1
    return (
        np.insert(begins, at, added),
        np.insert(ends, at, np.minimum(added + lengths[gap], begins[at])),
        np.insert(picks, at, -1),
    )
