"""Finished windows on disk, one file each, so that a run that was killed or stopped can resume."""

import hashlib
import io
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from flownet.algebra.linear import Linear
from flownet.algebra.program import Builder
from flownet.analysis.rolling.log import Entry
from flownet.analysis.rolling.windows import Windows
from flownet.formulation.hub import build_device
from flownet.inputs.errors import Fault, StudyError
from flownet.inputs.model import Input
from flownet.results.csv_files import write_table
from flownet.solve.gap import Gap
from flownet.study.analyses import Rolling
from flownet.study.definition import Definition

SO_FAR = "flows-so-far.csv"
_FORMAT = 2  # of the rows that a window keeps. Windows of another format are solved again
_OURS = re.compile(r"window-[0-9a-f]{16}-\d+\.(npz|draft)|" + re.escape(SO_FAR))


class Checkpoint:
    """A file's name holds its study's fingerprint, and its content that of the window before it."""

    def __init__(self, folder: Path, windows: Windows, gap: Gap) -> None:
        self.folder, self._gap, self._study = folder, gap, _fingerprint(windows)
        self._count, self._before = 0, self._study
        try:
            self._made = not folder.exists()
            folder.mkdir(parents=True, exist_ok=True)
            self._path().with_suffix(".draft").touch()
            self._path().with_suffix(".draft").unlink()
            self.has_others = any(self._study not in path.name for path in _files(folder) if path.suffix == ".npz")
        except OSError as error:
            cause = "it is a file" if folder.is_file() else error.strerror
            raise StudyError([Fault((), f"cannot hold the finished windows: {cause}", str(folder))]) from None

    def _path(self) -> Path:
        return self.folder / f"window-{self._study}-{self._count + 1:05}.npz"

    def _passed(self, content: bytes) -> None:
        self._count, self._before = self._count + 1, hashlib.sha256(content).hexdigest()

    def saved(self) -> Iterator[Entry]:
        """Up to the first that is missing, damaged, left by another run, or solved to a wider gap."""
        while True:
            try:
                content = self._path().read_bytes()
                with zipfile.ZipFile(io.BytesIO(content)) as archive:  # it checks each part's checksum
                    about, values = (np.load(io.BytesIO(archive.read(f"{name}.npy"))) for name in ("about", "values"))
                about = json.loads(about.tobytes())
                wider = about.pop("asked") > self._gap.relative or about.pop("asked_absolute", 0) > self._gap.absolute
                if about.pop("before") != self._before or wider:
                    return
                entry = Entry(**about | {"rows": dict(zip(map(tuple, about["rows"]), values, strict=True))})
            except Exception:  # damage shows in many ways, and the remedy is the same
                return
            self._passed(content)
            yield entry

    def save(self, entry: Entry) -> None:
        """Whole or not at all. Raises an OSError."""
        about = vars(entry) | {"rows": list(entry.rows), "before": self._before}
        about |= {"asked": self._gap.relative, "asked_absolute": self._gap.absolute}
        text, buffer = np.frombuffer(json.dumps(about).encode(), np.uint8), io.BytesIO()
        np.savez(buffer, about=text, values=np.array(list(entry.rows.values())))
        draft = self._path().with_suffix(".draft")
        draft.write_bytes(buffer.getvalue())
        draft.replace(self._path())
        self._passed(buffer.getvalue())

    def leave(self, flows: pd.DataFrame | None) -> None:
        """At the end of a run: the flows of one that ended early, for people to read, and nothing that is stale."""
        with suppress(OSError):
            (self.folder / SO_FAR).unlink(missing_ok=True)
            if flows is not None:
                write_table(flows, self.folder / SO_FAR)
            elif self._made:
                self.folder.rmdir()  # only if it is empty


def _files(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if _OURS.fullmatch(path.name)]


def beside(out: Path | None, study: Definition) -> Path | None:
    """Where a command keeps the windows until it has written its result to `out`."""
    return Path(f"{out}.windows") if out and isinstance(study.analysis, Rolling) else None


def discard(folder: Path | None) -> None:
    """Remove the saved windows, and the folder if it holds nothing else."""
    if folder is None:
        return
    with suppress(OSError):
        for path in _files(folder):
            path.unlink()
        folder.rmdir()


def _fingerprint(windows: Windows) -> str:
    """Of all that a window's schedule depends on, apart from how it is solved."""
    case = windows.case
    parts: list[Any] = [
        sys.modules["flownet"].__version__,
        case.horizon.describe(),
        case.study.units,
        case.objective,
        case.limits,
    ]
    parts += [_FORMAT, case.analysis.pace, [vars(span) for span in windows.spans]]
    for own in (case, windows.expected):
        parts += [{name: [site.hub, site.bus] for name, site in own.sites.items()}, own.emissions_price]
        if own.constraints or own.limits:  # their windows hold prices too
            parts += [{name: vars(rule) for name, rule in own.constraints.items()}]
        parts += [vars(own.district)] * bool(own.district)
        if network := own.network:
            parts += [{name: value for name, value in network.feeder if name not in ("network", "profiles")}]
            parts += [network.demand, network.set_points]
            parts += [network.admittance, network.start, network.generation, network.by_voltage, network.nodes]
            parts += [network.voltage_limits, [vars(end) for end in network.ratings], network.base]
    first = windows.cut(windows.spans[0], {})
    for hub, site in first.sites.items():  # the equations too, since a user's own class may have been edited
        for name in site.hub.devices:
            model = build_device(first, hub, name, builder := Builder())
            parts += [vars(builder.program()), model.intake, model.output, model.quantities, model.states]
    digest = hashlib.sha256()
    for chunk in _chunks(parts):
        digest.update(b"%d:%b" % (len(chunk), chunk))
    return digest.hexdigest()[:16]


def _chunks(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ndarray) and value.dtype != object:
        yield from (str(value.shape).encode(), value.tobytes())
    elif isinstance(value, sparse.sparray):
        yield from _chunks([value.data, value.indices, value.indptr])
    elif isinstance(value, pd.DataFrame | pd.Series):
        yield value.to_csv().encode()
    elif isinstance(value, Input | Linear):
        yield from _chunks([type(value).__name__, vars(value)])
    elif isinstance(value, dict):
        yield from _chunks(list(value.items()))
    elif isinstance(value, list | tuple | np.ndarray | set | frozenset):
        yield b"%d" % len(value)
        for entry in sorted(value, key=repr) if isinstance(value, set | frozenset) else value:
            yield from _chunks(entry)
    else:
        yield ascii(value).encode()
