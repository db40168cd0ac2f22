"""A study's findings as CSV files."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from nonlin.engine.studies import findings as rows
from nonlin.engine.studies.cohort import Cohort
from nonlin.outputs.tables import write_csv

_LAST = ("p", "p_holm", "p_fdr")


def write_study_tables(findings: rows.Findings, folder: Path) -> None:
    """Writes every table, empty ones too, so that none is left over from an earlier run."""
    tables: dict[str, tuple[type, Sequence[object]]] = {
        "surrogate_differences": (rows.SurrogateDifference, findings.differences),
        "nonlinear_segments": (rows.Segments, findings.segments),
        "comparisons": (rows.Comparison, findings.comparisons),
        "channel_differences": (rows.SurrogateDifference, findings.channel_differences),
        "channel_comparisons": (rows.Comparison, findings.channel_comparisons),
        "discriminant": (rows.Classifier, findings.classifiers),
        "classification": (rows.Classified, findings.classified),
        "regression": (rows.ScoreModel, findings.score_models),
        "predictions": (rows.Prediction, findings.predictions),
        "features": (rows.Feature, findings.features),
    }
    for name, (kind, table) in tables.items():
        header = sorted((field.name for field in fields(kind)), key=lambda column: column in _LAST)
        write_csv(folder / f"{name}.csv", header, ([getattr(row, key) for key in header] for row in table))
    write_csv(folder / "notes.csv", ["note"], ([note] for note in findings.notes))
    _write_subjects(findings.cohort, folder / "subjects.csv")


def _write_subjects(cohort: Cohort, path: Path) -> None:
    columns: dict[str, Sequence[object]] = {
        "subject": cohort.subjects,
        "condition": cohort.conditions,
        "channels": (cohort.windows > 0).sum(axis=1).tolist(),
        "windows": cohort.windows_per_channel.tolist(),
        **{quantity.name: cohort.means[:, q].tolist() for q, quantity in enumerate(cohort.quantities)},
        **{f"score.{name}": values.tolist() for name, values in cohort.scores.items()},
    }
    write_csv(path, list(columns), zip(*columns.values(), strict=True))
