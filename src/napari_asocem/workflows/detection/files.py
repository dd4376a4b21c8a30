"""The public way to detect in many files."""

import inspect
import os
import warnings
from collections.abc import Iterable
from numbers import Integral

from napari_asocem.core.arguments import settings_from
from napari_asocem.core.errors import AsocemError
from napari_asocem.core.settings import (
    DEFAULT_MASK_BIN,
    DEFAULT_METHOD,
    DEFAULT_STRICTNESS,
    Method,
)
from napari_asocem.dataset.micrographs import search_inputs
from napari_asocem.io.files import PathLike, as_output_folder
from napari_asocem.io.profiles import Profile
from napari_asocem.workflows.detection.results import Job, require_micrographs, without_masks
from napari_asocem.workflows.detection.run import decisions_on, detect_all
from napari_asocem.workflows.detection.summary import SummaryRow, summary_rows


def detect_micrographs(
    inputs: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    particle_diameter: float | str | None = None,
    method: Method = DEFAULT_METHOD,
    strictness: float = DEFAULT_STRICTNESS,
    margin: float | str = 0.0,
    invert: bool = False,
    pixel_size: float | None = None,
    profile: Profile | PathLike | None = None,
    mask_bin: int = DEFAULT_MASK_BIN,
    overwrite: bool = False,
    overwrite_edited: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> list[SummaryRow]:
    """Write masks, ``summary.csv`` and ``report.html``, as ``asocem detect`` does.

    Masks that are up to date are kept, so the same call resumes a run. A script that calls this
    needs no ``if __name__ == "__main__"`` guard.

    Parameters
    ----------
    inputs
        One or several micrograph files, folders, patterns or RELION micrographs STAR files.
    output
        The folder for the masks, the summary and the report.
    particle_diameter, margin
        As for `segment`: pixels, or ångström as in ``"180A"``.
    method, strictness, invert
        As for `segment`.
    pixel_size
        In Å, in place of the headers'.
    profile
        A `Profile`, or the path of one.
    mask_bin
        Store the masks this many times smaller a side.
    overwrite
        Detect again where a mask is up to date.
    overwrite_edited
        Replace masks that a person edited or accepted, and other files in a mask's place.
    workers
        How many processes to use. The default is all the cores allowed.
    scheduler
        The address of a Dask cluster on which to run, such as ``"tcp://127.0.0.1:8786"``.

    Returns
    -------
    list of dict
        A row for each input, keyed by the columns of ``summary.csv``. An input that cannot be
        used does not raise: its ``status`` is ``"failed"``, and its ``message`` says why.

    Raises
    ------
    AsocemError
        If a setting is wrong, there is no input, or the run cannot go on, as on a full disk.

    Warns
    -----
    UserWarning
        For each warning of ``asocem detect``, and when siblings of micrographs are left out.

    Examples
    --------
    >>> rows = detect_micrographs("demo/micrographs", "masks", particle_diameter="180A")
    >>> dirty = [row["micrograph"] for row in rows if (row["fraction"] or 0) > 0.25]
    >>> failures = [row["message"] for row in rows if row["status"] == "failed"]
    """
    settings = settings_from(
        particle_diameter,
        method=method,
        strictness=strictness,
        margin=margin,
        invert=invert,
        pixel_size=pixel_size,
    )
    job = Job(
        settings, _count("mask_bin", mask_bin), overwrite, overwrite_edited, _as_profile(profile)
    )
    workers = None if workers is None else _count("workers", workers)
    masks_dir = as_output_folder(output)
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not paths:
        raise AsocemError("there are no inputs; give micrographs, folders or patterns")

    found, unusable = search_inputs(paths, masks_dir, on_left_out=_warn)
    results = detect_all(
        found,
        masks_dir,
        job,
        unusable=unusable,
        workers=workers,
        scheduler=scheduler,
        on_warning=_warn,
    )
    require_micrographs(results)
    # Only now, so that a caller who makes errors of warnings does not lose the run to one file.
    for result in results:
        if result.ok and result.message:
            _warn(f"{result.entry.name}: {result.message}")
    return summary_rows(without_masks(results), decisions_on(masks_dir, results))


def _count(name: str, value: object) -> int:
    if not isinstance(value, Integral) or int(value) < 1:
        raise AsocemError(f"{name} must be a whole number from 1, not {value!r}")
    return int(value)


def _as_profile(given: Profile | PathLike | None) -> Profile | None:
    if not isinstance(given, Profile | str | os.PathLike | None):
        raise AsocemError(f"the profile is a {type(given).__name__}; give a Profile or its path")
    profile = given if isinstance(given, Profile | None) else Profile.load(given)
    if profile is not None and profile.is_empty:
        _warn("the profile has learned nothing, so it changes no mask")
    return profile


def _warn(message: str) -> None:
    """Warn at the caller's line, however deep in the run we are."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("napari_asocem."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
