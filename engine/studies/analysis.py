"""Ehlers' group analyses of a cohort, each table corrected for the number of tests in it.

Ehlers, Havstad, Prichard and Theiler (1998), Journal of Neuroscience 18, 7474-7486.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from nonlin.engine.studies.cohort import Cohort
from nonlin.engine.studies.contrasts import Contrast, contrasts_of
from nonlin.engine.studies.findings import Findings, Test
from nonlin.engine.studies.inference import ALPHA, corrected, mean_of, one_sample_t, welch_t
from nonlin.engine.studies.multivariate import Models
from nonlin.engine.studies.univariate import comparisons, nonlinear_segments, surrogate_differences

PERMUTATIONS = 999

Row = TypeVar("Row", bound=Test)


def analyse_cohort(cohort: Cohort, seed: int = 0, permutations: int | None = None) -> Findings:
    contrasts = contrasts_of(cohort.condition_names, zip(cohort.subjects, cohort.conditions, strict=True))
    channels = range(len(cohort.channels)) if len(cohort.channels) > 1 else ()
    # A permutation p cannot go below 1 / (permutations + 1), and must still be able to pass the correction.
    regressions = 4 * len(cohort.scores) * len(cohort.condition_names)
    permutations = permutations or max(PERMUTATIONS, round(2 * regressions / ALPHA) - 1)
    models = Models(cohort, permutations, np.random.default_rng(seed))
    if contrasts:
        models.tell_conditions_apart(contrasts)
    for condition in cohort.condition_names:
        models.tell_eeg_from_surrogates(condition)
        for score in cohort.scores:
            models.follow_score(score, condition)
    notes = [*cohort.notes, *_design_notes(cohort, contrasts), *models.notes]
    return Findings(
        cohort=cohort,
        notes=tuple(dict.fromkeys(notes)),
        differences=_with_corrections(surrogate_differences(cohort)),
        segments=_with_corrections(nonlinear_segments(cohort)),
        comparisons=_with_corrections(row for pair in contrasts for row in comparisons(cohort, pair)),
        channel_differences=_with_corrections(
            row for c in channels for row in surrogate_differences(cohort, c)
        ),
        channel_comparisons=_with_corrections(
            row for pair in contrasts for c in channels for row in comparisons(cohort, pair, c)
        ),
        classifiers=_with_corrections(models.classifiers),
        classified=tuple(models.classified),
        score_models=_with_corrections(models.score_models),
        predictions=tuple(models.predictions),
        features=tuple(models.features),
    )


def _with_corrections(rows: Iterable[Row]) -> tuple[Row, ...]:
    table = list(rows)
    p = [row.p for row in table]
    return tuple(
        replace(row, p_holm=holm, p_fdr=fdr)
        for row, holm, fdr in zip(table, corrected(p, "holm"), corrected(p, "fdr_bh"), strict=True)
    )


def _design_notes(cohort: Cohort, contrasts: Sequence[Contrast]) -> Iterator[str]:
    if not contrasts:
        yield f"{cohort.condition_names[0]} is the only condition, so there is nothing to compare it with."
    for contrast in contrasts:
        yield from contrast.notes
        first_rows, second_rows = contrast.rows(cohort)
        if min(len(first_rows), len(second_rows)) < 2:
            yield f"{contrast.second} against {contrast.first} is not tested: that needs 2 subjects in each."
        for q in cohort.columns("flagged"):
            first, second = cohort.means[first_rows, q], cohort.means[second_rows, q]
            test = one_sample_t(second - first) if contrast.paired else welch_t(first, second)
            # Without any spread there is no t test, yet all against none is the plainest case.
            if test.p <= ALPHA / len(contrasts) / 2 or abs(test.mean) >= 0.5:
                flag = cohort.quantities[q].measure
                yield (
                    f"Windows flagged {flag} are {mean_of(first):.0%} of {contrast.first} but "
                    f"{mean_of(second):.0%} of {contrast.second}, which could itself make a difference. "
                    f"See whether it holds with --skip-flagged {flag}."
                )
