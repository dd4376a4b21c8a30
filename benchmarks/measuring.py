"""Running a method on cases, and printing its figures."""

import warnings

import scoring

from napari_asocem import segment

FIGURES = ("images", "sensitivity", "specificity", "blobs", "particles_lost", "failures")


def mask_of(case, given=False, variant="plain", method="auto"):
    """``given`` passes the case's particle diameter."""

    def detector(image, diameter):
        with warnings.catch_warnings(action="ignore"):  # Some are mostly film.
            return segment(image, diameter, method=method).mask

    return scoring.detect(detector, case.image.copy(), case.diameter if given else None, variant)


def figures(cases, masks):
    """The summary, in which ``failed`` names the failures."""
    rows = {
        case.name: scoring.measure(mask, case.truth)
        for case, mask in zip(cases, masks, strict=True)
    }
    failed = [name for name, row in rows.items() if scoring.is_failure(row)]
    return scoring.summarise(list(rows.values())) | {"failed": " ".join(failed)}


def figures_of(cases, **options):
    return figures(cases, (mask_of(case, **options) for case in cases))


def table(title, rows, columns=FIGURES):
    """Print pairs of a name and its figures as Markdown, each as soon as it is known."""
    print(f"\n| {title} | " + " | ".join(columns) + " |\n" + "|---" * (len(columns) + 1) + "|")
    for name, row in rows:
        cells = ("" if row[key] is None else str(row[key]) for key in columns)
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)
