"""Olson's jackknife, against the whole matrix of replicates by clusters."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deftly import InputError, Survey

SECOND, THIRD = {"strata": ["H", "G"], "selected": "IN2"}, {"strata": "E", "selected": "IN3"}


def phased(seed, third=True):
    """A row for each first-phase cluster."""
    random, rows = np.random.default_rng(seed), []
    for h in range(3):
        for g in range(2):
            count = random.integers(4, 9)
            rows += [(h, g, own < random.integers(3, count)) for own in range(count)]
    frame = pd.DataFrame(rows, columns=["H", "G", "IN2"])
    frame["E"] = (frame.IN2.cumsum() % 2).where(frame.IN2)
    frame["IN3"] = frame.IN2 & ((frame.IN2.cumsum() % 5 > 0) | (not third))
    return frame.assign(
        W=pd.Series(random.uniform(20, 90, len(frame))).where(frame.IN3), Y=random.poisson(9, len(frame))
    )


def oracle(frame, crossing, own_stratum=False):
    """Equations 3 to 8, one replicate at a time."""
    y, variance = (frame.W * frame.Y).fillna(0).to_numpy(), 0
    for k, dropped in frame.iterrows():
        in_h = frame.H == dropped.H
        in_g = in_h & (frame.G == dropped.G)
        n_h, n_g, r_g = in_h.sum(), in_g.sum(), frame.IN2[in_g].sum()
        alpha = np.where(in_h, n_h / (n_h - 1), 1) * np.where(
            in_g, (n_g - 1) / n_g * (r_g / (r_g - 1) if dropped.IN2 else 1), 1
        )
        alpha[k] = 0
        factors = alpha.copy()
        for e in crossing.dropna().unique():
            eligible = (crossing == e).to_numpy()
            selected = eligible & frame.IN3.to_numpy()
            if not own_stratum or eligible[k]:
                factors[eligible] *= alpha[eligible].sum() / alpha[selected].sum() / (eligible.sum() / selected.sum())
        variance += (n_h - 1) / n_h * (factors @ y - y.sum()) ** 2
    return np.sqrt(variance)


def survey(frame, phases, **design):
    return Survey(
        frame, weight="W", design={"method": "multiphase_jackknife", "strata": "H", "phases": phases, **design}
    )


@given(st.integers(0, 10_000), st.booleans())
def test_three_phases(seed, own):
    frame = phased(seed)
    found = survey(frame, [SECOND, THIRD], adjust="own_stratum" if own else "all_strata").estimate(total="Y")
    assert found.se[0] == pytest.approx(oracle(frame, frame.E, own))


def test_two_phases():
    frame = phased(1, third=False)
    assert survey(frame, [SECOND]).estimate(total="Y").se[0] == pytest.approx(oracle(frame, frame.E * np.nan))


def test_a_simple_third_phase_is_equation_6():
    frame = phased(1)
    found = survey(frame, [SECOND, {"selected": "IN3"}], adjust="own_stratum").estimate(total="Y")
    assert found.se[0] == pytest.approx(oracle(frame, frame.E * 0))


def test_stratum_sums_agree_with_the_exported_weights():
    frame = phased(2)
    own = survey(frame, [SECOND, THIRD])
    assert own.apply(lambda w: np.average(frame.Y, weights=w)).se[0] == pytest.approx(own.estimate(mean="Y").se[0])


def test_the_conditional_jackknife_is_set_beside_it():
    frame = phased(3)
    found = survey(frame, [SECOND, THIRD]).compare({"y": {"total": "Y"}}, {}).set_index("design").se
    plain = Survey(frame[frame.IN3], weight="W", design={"method": "jackknife", "strata": "E"}).estimate(total="Y")
    assert found["conditional"] == pytest.approx(plain.se[0])


def test_a_second_phase_stratum_with_one_cluster_is_collapsed_on_request():
    frame = phased(4)
    frame.loc[[0, 3], "G"], frame.loc[3, ["IN2", "IN3", "W"]] = 5, [False, False, np.nan]
    with pytest.raises(InputError, match="H=0;G=5 has fewer than two clusters"):
        survey(frame, [SECOND, THIRD]).estimate(total="Y")
    found = survey(frame, [SECOND, THIRD], single_cluster="collapse").estimate(total="Y")
    assert found.se[0] == pytest.approx(oracle(frame.replace({"G": {5: 1}}), frame.E.where(frame.IN2)))


def test_a_weight_on_a_cluster_that_was_not_selected_is_refused():
    with pytest.raises(InputError, match="were not selected in the last phase"):
        survey(phased(1).fillna({"W": 3}), [SECOND, THIRD]).estimate(total="Y")


def test_a_certain_cluster_may_not_hide_its_later_subsampling():
    frame = phased(1)
    frame.loc[0, "H"] = 9
    with pytest.raises(InputError, match="certain in the first phase was subsampled"):
        survey(frame, [SECOND, THIRD], single_cluster="certainty").estimate(total="Y")
