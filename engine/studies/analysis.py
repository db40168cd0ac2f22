"""Ehlers' group analyses of a cohort, each table corrected for the number of tests in it.

Ehlers, Havstad, Prichard and Theiler (1998), Journal of Neuroscience 18, 7474-7486.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from nonlin.engine.studies.cohort import Cohort
from nonlin.engine.studies.contrasts import Contrast, contrasts_of
from nonlin.engine.studies.entry import listed
from nonlin.engine.studies.findings import BIAS_Z, AgainstSurrogates, Comparison, Findings, Test
from nonlin.engine.studies.inference import ALPHA, corrected, mean_of, one_sample_t, welch_t
from nonlin.engine.studies.multivariate import Models
from nonlin.engine.studies.summary import POWER
from nonlin.engine.studies.univariate import comparisons, nonlinear_segments, surrogate_differences

PERMUTATIONS = 999

Row = TypeVar("Row", bound=Test)
BiasedRow = TypeVar("BiasedRow", bound=AgainstSurrogates)


def analyse_cohort(
    cohort: Cohort,
    seed: int = 0,
    permutations: int | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Findings:
    contrasts = contrasts_of(cohort.condition_names, zip(cohort.subjects, cohort.conditions, strict=True))
    channels = range(len(cohort.channels)) if len(cohort.channels) > 1 else ()
    # A permutation p cannot go below 1 / (permutations + 1), and must still be able to pass the correction.
    regressions = 4 * len(cohort.scores) * len(cohort.condition_names)
    permutations = permutations or max(PERMUTATIONS, round(2 * regressions / ALPHA) - 1)
    fits, done = 4 * bool(contrasts) + len(cohort.condition_names) + regressions, itertools.count(1)
    models = Models(cohort, permutations, np.random.default_rng(seed), lambda: progress(next(done) / fits))
    if contrasts:
        models.tell_conditions_apart(contrasts)
    for condition in cohort.condition_names:
        models.tell_eeg_from_surrogates(condition)
    for score, condition in itertools.product(cohort.scores, cohort.condition_names):
        models.follow_score(score, condition)
    compared = _with_corrections(row for pair in contrasts for row in comparisons(cohort, pair))
    notes = [*cohort.notes, *_design_notes(cohort, contrasts), *models.notes]
    notes += [note for pair in contrasts for note in _spectrum_notes(cohort, pair, compared)]
    return Findings(
        cohort=cohort,
        notes=tuple(dict.fromkeys(notes)),
        differences=_with_bias_corrections(surrogate_differences(cohort)),
        segments=_with_bias_corrections(nonlinear_segments(cohort)),
        comparisons=compared,
        channel_differences=_with_bias_corrections(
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


def _with_bias_corrections(rows: Iterable[BiasedRow]) -> tuple[BiasedRow, ...]:
    table = _with_corrections(rows)
    beyond = corrected([row.p_beyond_bias for row in table], "holm")
    return tuple(replace(row, p_beyond_bias=p) for row, p in zip(table, beyond, strict=True))


def _spectrum_notes(cohort: Cohort, contrast: Contrast, compared: Sequence[Comparison]) -> Iterator[str]:
    """The surrogates' bias depends on the spectrum, so it cancels only between conditions alike in that."""
    pair = (contrast.first, contrast.second)
    found = {row.quantity for row in compared if row.found and (row.first, row.second) == pair}
    columns = [q for q, quantity in enumerate(cohort.quantities) if quantity.name in found]
    if not any(q in columns and cohort.quantities[q].measure != POWER for q in cohort.columns("linear")):
        return
    first, second = (cohort.means[rows] for rows in contrast.rows(cohort))
    in_z = {q: q for q in cohort.columns("index")}
    in_z |= {q: cohort.column_like(q, "z") for q in cohort.columns("difference")}
    small = [
        cohort.quantities[q].name
        for q, z in in_z.items()
        if q in columns and abs(mean_of(second[:, z]) - mean_of(first[:, z])) < BIAS_Z
    ]
    if small:
        yield (
            f"The spectrum differs between {contrast.first} and {contrast.second}, which moves the "
            f"surrogates' bias. That could explain these changes, of under {BIAS_Z} in z: {listed(small)}."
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
