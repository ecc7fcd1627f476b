"""Find the core, time and stochastic files of an SMPS model from any one of them."""

from __future__ import annotations

from pathlib import Path

from graverfold.io.text import broken, load, suffix

_ROLES = {"core": (".cor", ".core"), "time": (".tim", ".time"), "stoch": (".sto", ".stoch")}
SUFFIXES = frozenset((".smps", *(end for ends in _ROLES.values() for end in ends)))


def _stem(path: Path) -> str:
    return path.name[: path.name.lower().rindex(suffix(path))]


def _extends(long: str, short: str) -> bool:
    return long.startswith(short) and long[len(short) : len(short) + 1] in ("_", "-", ".")


def _listed(index: Path) -> list[Path]:
    lines = (line.strip() for line in load(index).decode().splitlines())
    return [index.parent / line for line in lines if line and line[0] not in "*#"]


def companions(path: Path) -> list[Path]:
    """By a common stem, else by an .smps list, else as model.cor goes with model_50.sto."""
    if suffix(path) == ".smps":
        return _in_order(path)
    path.stat()  # a missing file is reported as itself
    siblings = sorted(file for file in path.parent.iterdir() if file.is_file())
    found = {role: _candidates(path, role, siblings, exact=True) for role in _ROLES}
    if not all(found.values()):
        indexes = [file for file in siblings if suffix(file) == ".smps" and path in _listed(file)]
        if len(indexes) == 1:
            return _in_order(indexes[0])
    for role, ends in _ROLES.items():
        found[role] = found[role] or _candidates(path, role, siblings, exact=False)
        if not found[role]:
            raise broken(path, None, f"its {role} file {_stem(path)}{ends[0]} is missing")
        if len({_stem(file) for file in found[role]}) > 1:
            names = ", ".join(file.name for file in found[role][:5])
            cause = f"several {role} files fit ({names}); name one, or list it in an .smps file"
            raise broken(path, None, cause)
    return [files[0] for files in found.values()]


def _candidates(path: Path, role: str, siblings: list[Path], *, exact: bool) -> list[Path]:
    if suffix(path) in _ROLES[role]:
        return [path]
    stem = _stem(path)
    ends = _ROLES[role] + ((".mps",) if role == "core" else ())
    files = [file for file in siblings if suffix(file) in ends]
    if exact:
        return [file for file in files if _stem(file) == stem]
    if role == "stoch":
        return [file for file in files if _extends(_stem(file), stem)]
    return [file for file in files if _extends(stem, _stem(file))]


def _in_order(index: Path) -> list[Path]:
    files = _listed(index)
    if len(files) != 3:
        raise broken(index, None, "an .smps file lists three files: core, time and stoch")
    rank = {end: k for k, ends in enumerate(_ROLES.values()) for end in ends}
    if all(suffix(file) in rank for file in files):
        files.sort(key=lambda file: rank[suffix(file)])
    return files
