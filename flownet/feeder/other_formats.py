"""Network formats that flownet knows of but does not read, and how to convert each."""

from collections.abc import Collection

_SAVE = "and save it with pandapower.to_json"
_BY_MATPOWER = "convert it with MATPOWER's psse2mpc, and save it as .m with savecase"
_CIM = f"convert it with pandapower's from_cim, {_SAVE}"
_EXPORT = f"export it as CGMES, {_CIM}"
_REBUILD = f"build it with pandapower's create functions, {_SAVE}"
_PYPSA = f"build its buses, lines, transformers and loads with pandapower's create functions, {_SAVE}"
_POWERFACTORY = f"open it in PowerFactory, convert it with pandapower's from_pfd, {_SAVE}"
_BY_PSSE = f"save it as PSS/E .raw, {_BY_MATPOWER}"
_BALANCED = f"take its balanced equivalent, {_REBUILD}"

# Each format's name, and what to do.
_BY_SUFFIX = {
    ".p .pkl .pickle": ("a pickle", "it could run code, so save the network with pandapower.to_json"),
    ".mat": ("a MATLAB data file", "load it with MATPOWER's loadcase, and save it as .m with savecase"),
    ".xls .xlsm .xlsb .ods": ("another kind of workbook", "save it as .xlsx"),
    ".dss": ("an OpenDSS script", f"convert it to a balanced network with a recent pandapower's from_opendss, {_SAVE}"),
    ".xml .rdf .cim": ("a CIM/CGMES model", _CIM),
    ".zip": ("an archive, such as a CIM/CGMES model", f"unpack it, or if it is CGMES, {_CIM}"),
    ".raw": ("a PSS/E case", _BY_MATPOWER),
    ".rawx .sav": ("a PSS/E or PSLF case", _BY_PSSE),
    ".epc": ("a PSLF case", _BY_PSSE),
    ".pwb .aux": ("a PowerWorld case", _BY_PSSE),
    ".cdf .cf": ("an IEEE Common Data Format case", "convert it to .m with MATPOWER's cdf2mpc"),
    ".pfd .dgs .dz": ("a PowerFactory export", _POWERFACTORY),
    ".glm": ("a GridLAB-D model", _BALANCED),
    ".uct .ucte": ("a UCTE-DEF file", f"convert it with pandapower's from_ucte, {_SAVE}"),
    ".xiidm .iidm .jiidm .biidm": (
        "a PowSyBl network",
        f"convert it with a recent pandapower's from_pypowsybl, {_SAVE}",
    ),
    ".nc .h5 .hdf5": ("a PyPSA network (netCDF or HDF5)", _PYPSA),
    ".sin": ("a PSS SINCAL project", _EXPORT),
    ".sxst": ("a CYME study", _BALANCED),
    ".db .sqlite": ("a database", f"if pandapower wrote it, read it with from_sqlite, {_SAVE}"),
    ".csv": ("a single table", f"read SimBench's CSV folder with simbench.csv2pp, or else {_REBUILD}"),
}
# By the keys of a JSON file, or the sheets of a workbook. All the names in any one string must be there.
_BY_ENTRIES = {
    ("version type data", "node line", "node source"): (
        "a power-grid-model data set",
        f"build its nodes, branches and loads with pandapower's create functions, {_SAVE}",
    ),
    ("bus branch baseMVA",): ("a PowerModels or MATPOWER case", "write it as .m with export_matpower or savecase"),
    ("buses snapshots", "buses generators"): ("a PyPSA network", _PYPSA),
}


def by_suffix(suffix: str) -> str | None:
    """What a file with this suffix seems to be, and what to do."""
    return next((_refusal(*known) for suffixes, known in _BY_SUFFIX.items() if suffix in suffixes.split()), None)


def by_entries(entries: Collection[str]) -> str | None:
    """Likewise, from the names at a file's top level."""
    for signs, known in _BY_ENTRIES.items():
        if any(all(name in entries for name in sign.split()) for sign in signs):
            return _refusal(*known)
    return None


def _refusal(name: str, advice: str) -> str:
    return f"seems to be {name}, which flownet does not read; {advice}"
