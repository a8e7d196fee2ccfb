"""Downloads public instances into the user's cache."""

import fnmatch
from collections.abc import Callable, Sequence
from pathlib import Path

from ..files.errors import InputError, unknown_name
from ..model.references import PublicFile, catalogue


def fetch(*sets: str, progress: Callable[[int, int], None] | None = None) -> list[Path]:
    """Download public instances, check each hash, and return their paths. What is already here is kept.

    Each of `sets` is a problem or family (`cvrp`), a set (`X`, `Solomon`), an instance, or a pattern
    (`X-n1*`); `cvrp/X` narrows it to a family. `progress` gets the number of files done and their total.
    """
    files = list(dict.fromkeys(file for name in sets for file in select(name, catalogue())))
    for done, file in enumerate(files):
        if progress:
            progress(done, len(files))
        download(file)
    return [file.path for file in files]


def select(name: str, files: Sequence[PublicFile]) -> list[PublicFile]:
    from ..runs.loading import find_problem, problem_modules

    if name.lower() in problem_modules() and (families := find_problem(name)[0].families):
        return [file for file in files if file.family in families]
    names: dict[PublicFile, tuple[str, ...]] = {
        file: (file.family, file.set, file.instance) for file in files
    }
    for file, (family, *narrow) in names.items():
        names[file] += tuple(f"{family}/{each}" for each in narrow)
    for fold in (str, str.lower):  # Solomon's C101 is not Schneider's c101
        if found := [
            f for f in files if any(fnmatch.fnmatchcase(fold(each), fold(name)) for each in names[f])
        ]:
            return found
    raise unknown_name("set", name, dict.fromkeys(each[k] for k in range(3) for each in names.values()))


def download(file: PublicFile) -> None:
    import pooch

    pooch.get_logger().setLevel("ERROR")
    advice = f"Download {file.url} yourself (SHA-256 {file.sha256}) and save it as {file.path}"
    try:
        pooch.retrieve(file.url, f"sha256:{file.sha256}", file.path.name, file.path.parent)
    except OSError as error:
        raise InputError(f"cannot download {file.instance} ({type(error).__name__}). {advice}") from None
    except ValueError:
        raise InputError(
            f"the download of {file.instance} has the wrong hash and was deleted. {advice}"
        ) from None
