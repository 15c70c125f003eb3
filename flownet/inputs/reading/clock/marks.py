"""Whether a stamp marks the start, the middle or the end of its interval."""

import re
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from flownet.inputs.dated import Stamps
from flownet.inputs.reading.clock.columns import END, START, time_words
from flownet.inputs.reading.table import Table
from flownet.inputs.time import Time, study_zone
from flownet.inputs.zones import DAY, HOUR, MINUTE, Ticks, as_stamps, distinct, instants_of, show, show_length

_SETTLE = "set `stamps` to start, middle or end"
_DATE_FOLLOWS = r"(?!.{0,20}\d{4}|[:,= ]+\d)"  # then it tells what was exported
_SPAN = r"(?:\w+[ -]){0,3}?(?:period|interval+|hour|time ?step|step|zeitraum|stunde|période|pas)[se]{0,2}\b"
# As in `end of the hour`, `preceding interval` and `period beginning`.
_MARKS = {
    "end": (
        rf"\b(?:end[ _-]of[ _-]|ende de[sr] |fin d[eu] (?:l'|la )?){_SPAN}|\b(?:preceding|previous) {_SPAN}"
        r"|\b(?:period|interval+|hour|time ?stamps?|perioden)[:=]?[ _-]?end(?:e|ing)?\b"
    ),
    "start": (
        rf"\b(?:(?:start|beginning)[ _-]of[ _-]|(?:beginn|anfang) de[sr] |début d[eu] (?:l'|la )?){_SPAN}"
        r"|\b(?:period|interval+|hour|time ?stamps?|perioden)[:=]?[ _-]?(?:start(?:ing)?|beginn?(?:ing)?)\b"
    ),
    "middle": (rf"\b(?:middle|cent(?:re|er)|mid-?point)[ _-]of[ _-]{_SPAN}"),
}


@dataclass(frozen=True)
class Marked:
    stamps: Stamps
    remark: str | None = None
    doubt: str | None = None


def stated_marks(table: Table, columns: list[int]) -> set[str]:
    """Which of start, middle and end the file says that its stamps mark. The headers go before the notes."""
    if table.marks:
        return {table.marks}
    in_headers = set().union(*(time_words(table.full_header(k)) for k in columns))
    if in_headers & (START | END):
        return {"start" if in_headers & START else "end"}
    notes = [text for text in table.notes.statements if not re.search(r"(?i)billing|invoice|abrechnung", text)]
    return {
        marks
        for marks, form in _MARKS.items()
        if any(re.search(f"(?i)(?:{form}){_DATE_FOLLOWS}", text) for text in notes)
    }


def find_marks(stamps: Stamps, clock: Ticks, said: set[str], numbered: bool, time: Time) -> Marked | None:
    """None if there is no telling. `clock` is each row's time of day, and `said` what the file states."""
    times = distinct(stamps.clock)
    if clock.max() >= DAY and clock.min() > 0:
        said = {"end"}
    if len(said) > 1:
        both = " and the ".join(sorted(said))
        return Marked(
            stamps, doubt=f"its notes name the {both} of an interval, and stamps are read as starts; {_SETTLE}"
        )
    if said:
        [marks] = said
        return _on_the_hour(replace(stamps, marks=marks), times, time)
    if numbered:
        return Marked(stamps) if clock.min() == 0 else None
    if len(times) > 3 and times[-1] % DAY == 0 and times[0] % DAY == times[1] - times[0] <= HOUR:
        # Whole days that run from one interval after midnight to midnight are how meters write the ends.
        if stamps.zone is None:
            return None
        begins_the_study = time.start is not None and not _lag_behind_steps(stamps, times[0], DAY, time)
        marks = "start" if begins_the_study else "end"
        doubt = f"its stamps run from {show(times[0], None)} to midnight, and each is read as its interval's {marks}"
        return Marked(replace(stamps, marks=marks), doubt=f"{doubt}; {_SETTLE}")
    return _on_the_hour(stamps, times, time, may_be_middles=True)


def _on_the_hour(stamps: Stamps, times: Ticks, time: Time, may_be_middles: bool = False) -> Marked:
    """Samples that are taken within each hour, or halfway through another interval, stand for that interval."""
    length = int(np.diff(times).min(initial=2 * DAY))
    past = int(times[0] % length)
    is_odd_minute = length == HOUR and past % (15 * MINUTE)  # no zone is ten minutes off the hour
    is_halfway = 2 * past == length and length >= 15 * MINUTE and (length == DAY or past % HOUR)
    is_sample = is_odd_minute or (may_be_middles and (is_halfway or (length == HOUR and past)))
    if not is_sample or stamps.marks == "middle" or DAY % length or (times % length != past).any():
        return Marked(stamps)
    at = f"at :{past // MINUTE % 60:02}" if length < DAY else "at noon"
    fits_the_study = not _lag_behind_steps(stamps, times[0], length, time)
    is_whole_in_utc = not _instant(stamps, times[0], time) % length  # as where the zone is half an hour off
    if fits_the_study or is_whole_in_utc:
        cause = f"its stamps {at} are read as the {stamps.marks} of each interval, but may be samples within it"
        return Marked(stamps, doubt=f"{cause}; {_SETTLE}" if may_be_middles and not is_odd_minute else None)
    clock = stamps.clock - past + (length if stamps.marks == "end" else 0)
    span = {HOUR: "hour", DAY: "day"}.get(length) or show_length(length)
    return Marked(replace(stamps, clock=clock), f"samples {at} stand for their {span}")


def _instant(stamps: Stamps, clock: int, time: Time) -> int:
    return int(instants_of(np.array([clock]), stamps.zone or study_zone(time, []))[0][0])


def _lag_behind_steps(stamps: Stamps, clock: int, length: int, time: Time) -> int:
    """How far a stamp lies past the study's start, or else its midnight, in whole intervals of that length."""
    zone: tzinfo | None = study_zone(time, []) or stamps.zone
    local = as_stamps(np.array([_instant(stamps, clock, time)]), zone)[0]
    start = time.start if time.start is None or time.start.tz is None else time.start.tz_convert(zone)
    minutes = local.hour * 60 + local.minute - (0 if start is None else start.hour * 60 + start.minute)
    return int((minutes * MINUTE + clock % MINUTE) % length)
