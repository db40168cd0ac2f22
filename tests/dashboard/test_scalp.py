import math

import pytest

from nonlin.dashboard.scalp import scalp_positions

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2".split()  # noqa: SIM905


def test_positions_agree_with_mnes_spherical_head():
    import mne

    kind = next(
        name for name in mne.channels.get_builtin_montages() if name in ("spherical_1005", "easycap-M1")
    )
    known = mne.channels.make_standard_montage(kind).get_positions()["ch_pos"]
    placed = {name: point for name, point in zip(known, scalp_positions(list(known)), strict=True) if point}
    assert len(placed) > 0.9 * len(known)
    for name, point in placed.items():
        x, y, z = known[name]
        # Our unit is the arc from the vertex to the nasion, which lies 22.5° below MNE's equator.
        from_vertex, bearing = math.atan2(math.hypot(x, y), z) / math.radians(112.5), math.atan2(y, x)
        assert math.dist(point, (from_vertex * math.cos(bearing), from_vertex * math.sin(bearing))) < 0.1, (
            name
        )


def test_spellings_old_names_and_derivations_find_their_place():
    t7, t3, common, referenced, c3, between = scalp_positions(["T7", "T3", "t7-Ref", "T7-A1", "C3", "T7-C3"])
    assert t7 == t3 == common == referenced == pytest.approx((-0.8, 0))
    assert between == pytest.approx(((t7[0] + c3[0]) / 2, 0))


def test_a_10_5_electrode_lies_among_its_four_neighbours():
    middle, *around = scalp_positions(["FCC3h", "FC1", "FC3", "C1", "C3"])
    assert middle == pytest.approx([sum(axis) / 4 for axis in zip(*around, strict=True)], abs=0.01)


def test_a_numbered_cap_gets_no_map():
    assert scalp_positions([f"{bank}{n}" for bank in "ABCDEFGH" for n in range(1, 33)]) == []
    assert scalp_positions(["Ch1"]) == []


def test_standard_electrodes_among_many_others_are_placed():
    points = scalp_positions([*TEN_TWENTY, *(f"E{n}" for n in range(45))])
    assert [point is not None for point in points] == [True] * 19 + [False] * 45
