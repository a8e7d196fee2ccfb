"""Best-known values, found by the content of an instance file and never by its name, and conventions."""

import csv
import hashlib
import re
import warnings
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path, PurePosixPath

from ..files.folders import cache_folder
from ..files.reading import read_text

OWN_HEURISTIC = "metaopt's own heuristic"
"""How the source of a value starts that nobody has published or proven."""


@dataclass(frozen=True)
class Reference:
    """A best-known value.

    Attributes
    ----------
    proven
        Whether it is optimal. A run that beats it then fails, since the model or the value must be wrong.
    fleet
        The number of vehicles, where that ranks first.
    decimals
        The digits after the point that the source prints. A run within their rounding has reached the value.
    variant, goal
        The problem's `variant` and the options on objectives that it holds for.
    source
        Who found it.
    """

    value: float
    proven: bool = False
    fleet: int | None = None
    decimals: int = 0
    variant: str = ""
    goal: str = ""  # `Goal.key`; empty for the problem's default objective
    source: str = ""

    @classmethod
    def printed(cls, value: str, proven: bool, **fields: object) -> "Reference":
        """From a value as its source prints it, which tells its precision."""
        return cls(float(value), proven, decimals=len(value.partition(".")[2]), **fields)  # type: ignore[arg-type]

    @property
    def credit(self) -> str:
        return self.source or "not stated"

    @property
    def precision(self) -> float:
        return 10.0**-self.decimals

    def excess(self, objective: float, maximise: bool) -> float:
        """How much worse an objective is."""
        return self.value - objective if maximise else objective - self.value


@dataclass(frozen=True)
class PublicFile:
    family: str
    set: str
    instance: str
    url: str
    sha256: str

    @property
    def path(self) -> Path:
        """Where `metaopt fetch` puts it."""
        return cache_folder() / "instances" / self.family / PurePosixPath(self.url).name


def instances_folder() -> Path:
    return Path(import_module("metaopt.instances").__path__[0])


def bundled_files(problem: str) -> dict[str, Path]:
    """The instances that come with a problem, by name. Other files there start with an underscore."""
    folder = instances_folder() / problem
    files = sorted(folder.iterdir()) if problem and folder.is_dir() else []
    return {file.stem: file for file in files if not file.name.startswith("_")}


@cache
def _rows(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def catalogue() -> list[PublicFile]:
    rows = _rows(instances_folder() / "catalog.csv")
    files = (
        PublicFile(row["family"], row["set"], row["instance"], row["url"], row["sha256"]) for row in rows
    )
    return list(dict.fromkeys(files))


def listed_references(problem: str, families: tuple[str, ...], path: Path) -> list[Reference]:
    """The values in the problem's `_best_known.csv`, then in the catalogue, for a file with this content.

    A row of `_best_known.csv` names a bundled instance, or gives the `sha256` of a file that is not bundled.
    """
    hashes, bundled = _hashes(path), bundled_files(problem)
    found = []
    for row in _rows(instances_folder() / problem / "_best_known.csv"):
        if hashes & ({row["sha256"]} if row.get("sha256") else _bundled_hashes(bundled[row["instance"]])):
            fleet = int(row["fleet"]) if row.get("fleet") else None
            texts = {name: row.get(name) or "" for name in ("variant", "goal", "source")}
            found.append(Reference.printed(row["value"], row["proven"] == "yes", fleet=fleet, **texts))
    for row in _catalogued(families, path):
        if row["best_known"]:
            first = re.search(r"vehicles then distance, vehicles=(\d+)", row["variant"])
            found.append(
                Reference.printed(
                    row["best_known"],
                    row["proven_optimal"] == "yes",
                    fleet=int(first[1]) if first else None,
                    variant=row["variant"] + ", unrounded" * _is_unrounded(row),
                    source=row["source"],
                )
            )
    return found


def catalogued_options(families: tuple[str, ...], path: Path) -> dict[str, bool]:
    """The options under which a public file is meant to be read, where its own keywords say otherwise."""
    if "cvrp" not in families:
        return {}
    if rows := _catalogued(families, path):
        return {"rounded": False} if _is_unrounded(rows[0]) else {}
    # The wording of most files is not on record, so an edited copy is known by its heading alone.
    heading = dict(
        re.findall(r"^\s*(name|dimension)\s*:\s*(\S+)", read_text(path)[:2000].lower(), re.MULTILINE)
    )
    for row in filter(_is_unrounded, _rows(instances_folder() / "catalog.csv")):
        if heading == {"name": row["instance"].lower(), "dimension": str(int(row["size"]) + 1)}:
            warnings.warn(
                f"{path}: has the name and size of {row['instance']}, so its distances are taken unrounded, as "
                "in that set; its content differs, so it has no best-known value",
                stacklevel=2,
            )
            return {"rounded": False}
    return {}


def _is_unrounded(row: dict[str, str]) -> bool:
    return row["family"] == "cvrp" and "unrounded" in row["convention"]


def _catalogued(families: tuple[str, ...], path: Path) -> list[dict[str, str]]:
    if not families:
        return []
    hashes, wording = _hashes(path), wording_hash(path)
    hashes |= {
        row["sha256"] for row in _rows(instances_folder() / "wordings.csv") if row["wording"] == wording
    }
    rows = _rows(instances_folder() / "catalog.csv")
    return [row for row in rows if row["sha256"] in hashes and row["family"] in families]


def wording_hash(path: Path) -> str:
    """The same for copies that differ in spacing, in letter case, or in a last EOF."""
    words = " ".join(read_text(path).lower().replace(":", " ").split())
    return hashlib.sha256(words.removesuffix(" eof").encode()).hexdigest()[:32]


def _hashes(path: Path) -> set[str]:
    """The file's hash, and what it would be had no editor changed its encoding or line ends."""
    text = read_text(path)
    forms = [
        form for body in (text, text.rstrip("\n"), text.rstrip("\n") + "\n") for form in _line_ends(body)
    ]
    return {hashlib.sha256(form).hexdigest() for form in (path.read_bytes(), *forms)}


def _line_ends(text: str) -> tuple[bytes, bytes]:
    return text.encode(), text.replace("\n", "\r\n").encode()


_bundled_hashes = cache(_hashes)
