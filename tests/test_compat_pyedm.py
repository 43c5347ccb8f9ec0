import inspect
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import tsfast.compat.pyedm as EDM
from tsfast import datasets
from tsfast.base.checks import Notice

NAN = np.nan
ROWS = np.arange(1, 21)
RAMP = pd.DataFrame({"t": 10 * ROWS, "x": 1.0 * ROWS, "y": 100.0 + ROWS})
CALL = {"dataFrame": RAMP, "columns": "x", "target": "y", "lib": "1 12", "pred": "14 15", "E": 2}
CHAOS = pd.DataFrame({"t": np.arange(200), "x": datasets.lorenz(200, dt=0.05)})
CHAOS_CALL = {"dataFrame": CHAOS, "columns": "x", "target": "x", "lib": "1 120", "pred": "121 190"}


def simplex(**changes):
    return EDM.Simplex(**CALL | changes)


def library_rows(**changes):
    """The rows in the first fit of an S-map on the ramp."""
    seen = []

    def solver(design, targets, rcond):
        seen.append(sorted(design[:, 1]))
        return np.linalg.lstsq(design, targets, rcond=rcond)

    EDM.SMap(**CALL | changes, theta=0, solver=solver)
    return seen[0]


def test_embed_orders_by_lag_and_reads_files(tmp_path):
    RAMP[:3].to_csv(tmp_path / "ramp.csv", index=False)
    table = EDM.Embed(None, 2, -2, "x y", True, tmp_path, "ramp.csv")
    assert list(table) == ["t", "x(t-0)", "y(t-0)", "x(t-2)", "y(t-2)"]
    assert_array_equal(table.iloc[1:], [[20, 2, 102, NAN, NAN], [30, 3, 103, 1, 101]])
    assert_array_equal(EDM.Embed(RAMP[:3], 2, 1, ["x"])["x(t+1)"], [2, 3, NAN])


def test_simplex_by_hand():
    weights, targets = np.exp(-np.array([3, 4, 5]) / 3), np.array([112, 111, 110])
    mean = np.average(targets, weights=weights)
    spread = np.average((targets - mean) ** 2, weights=weights)
    result = simplex()
    assert list(result) == ["Time", "Observations", "Predictions", "Pred_Variance"]
    assert_allclose(result[:2], [[140, 114, NAN, NAN], [150, 115, mean, spread]])


def test_ties_go_to_the_closest_in_time_and_then_the_earlier():
    flat = RAMP.assign(x=1.0)
    result = simplex(dataFrame=flat, pred="6 7", knn=3, Tp=0)
    assert_allclose(result["Predictions"], [(105 + 107 + 104) / 3, (106 + 108 + 105) / 3])


@pytest.mark.parametrize(
    ("changes", "rows"),
    [
        ({}, range(3, 12)),
        ({"lib": "1 4 7 12", "Tp": 2, "knn": 6}, [2, 3, 4, 8, 9, 10]),
        ({"tau": 2, "knn": 9}, range(1, 10)),
        ({"Tp": -3, "knn": 9}, range(4, 13)),
        ({"pred": "5 6", "exclusionRadius": 2}, [2, 8, 9, 10, 11]),
        ({"validLib": ROWS % 2 == 0, "knn": 5}, [2, 4, 6, 8, 10]),
        ({"dataFrame": RAMP.assign(x=RAMP.x.mask(ROWS == 5))}, [3, 4, 7, 8, 9, 10, 11]),
        ({"dataFrame": RAMP.assign(y=RAMP.y.mask(ROWS == 11)), "knn": 3}, [9, 11]),
    ],
)
def test_which_rows_are_in_the_library(changes, rows):
    assert library_rows(**changes) == list(rows)


@pytest.mark.parametrize(
    ("changes", "times", "predicted"),
    [
        ({"pred": "19 20", "Tp": 2}, [190, 200, 210, 220], [210, 220]),
        ({"Tp": -1}, [130, 140, 150], [130, 140]),
        ({"pred": [13, 14, 17, 18]}, [130, 140, 150, 170, 180, 190], [140, 150, 180, 190]),
        ({"pred": "1 3", "noTime": True}, [2, 3, 4], [3, 4]),
        ({"pred": "18 20", "dataFrame": RAMP.assign(x=RAMP.x[:19])}, [180, 190, 200], [190, 200]),
    ],
)
def test_rows_are_labelled_by_target_time(changes, times, predicted):
    result = simplex(**changes)
    assert list(result["Time"]) == times
    assert list(result["Time"][result["Predictions"].notna()]) == predicted


@pytest.mark.parametrize("form", [lambda d: d, lambda d: d.astype(str), lambda d: d.date])
def test_dates_continue_past_the_data(form):
    dated = RAMP.assign(t=form(pd.date_range("2020-01-01", periods=20)))
    last = simplex(dataFrame=dated, pred="19 20", Tp=2)["Time"].iloc[-1]
    assert pd.Timestamp(last) == pd.Timestamp("2020-01-22")


def test_a_pred_of_gaps_gives_an_empty_frame():
    with pytest.warns(Notice, match="no row of pred"):
        assert simplex(dataFrame=RAMP.assign(x=RAMP.x.mask(ROWS == 14))).empty


@pytest.mark.parametrize("solver", [None, lambda a, b, rcond: np.linalg.lstsq(a, b, rcond=rcond)])
def test_smap_generates_a_sine_from_its_recurrence(solver):
    sine = pd.DataFrame({"t": np.arange(50), "x": np.sin(np.arange(50) / 3)})
    result = EDM.SMap(
        sine, "x", "x", "1 50", "1 2", E=2, theta=2, solver=solver, generateSteps=9,
        generateConcat=True,
    )  # fmt: skip
    assert list(result["predictions"]["Time"]) == list(range(59))
    assert_allclose(result["predictions"]["Predictions"][50:], np.sin(np.arange(50, 59) / 3))
    assert list(result["coefficients"]) == ["Time", "C0", "∂x/∂x(t-0)", "∂x/∂x(t-1)"]
    assert_allclose(result["coefficients"].iloc[0], [50, 0, 2 * np.cos(1 / 3), -1], atol=1e-9)


def test_skill_is_the_correlation_of_the_single_calls():
    def rho(result):
        return pytest.approx(result["Observations"].corr(result["Predictions"]), abs=1e-6)

    call = CHAOS_CALL | {"showPlot": False}
    assert EDM.EmbedDimension(**call, maxE=3)["rho"][2] == rho(EDM.Simplex(**call, E=3))
    assert EDM.PredictInterval(**call, E=2)["rho"][3] == rho(EDM.Simplex(**call, E=2, Tp=4))
    single = EDM.SMap(**call, E=2, theta=3)["predictions"]
    assert EDM.PredictNonlinear(**call, E=2, theta="1 3")["rho"][1] == rho(single)


def test_show_plot_draws(monkeypatch):
    pytest.importorskip("matplotlib").use("Agg")
    import matplotlib.pyplot as plt

    shown = []
    monkeypatch.setattr(plt, "show", lambda: shown.append(plt.gcf().axes))
    EDM.SMap(**CHAOS_CALL, E=2, theta=1, showPlot=True)
    EDM.EmbedDimension(**CHAOS_CALL, maxE=2)
    plt.close("all")
    assert [[len(ax.lines) for ax in axes] for axes in shown] == [[2, 3], [1]]
    assert shown[0][0].get_ylim()[0] < CHAOS.x[120:190].min() < 0


def test_smap_over_a_long_library_keeps_no_matrix_of_distances():
    data = pd.DataFrame({"x": datasets.lorenz(100_000)})
    tracemalloc.start()
    result = EDM.SMap(data, "x", "x", "1 100000", "1 200", E=2, theta=2, noTime=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result["predictions"]["Predictions"].count() == 199
    assert peak < 30 * 8 * len(data)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dataFrame": RAMP.to_numpy()}, "pandas DataFrame"),
        ({"dataFrame": RAMP.assign(x=np.inf)}, "infinite"),
        ({"dataFrame": RAMP.assign(x=1e200)}, "rescale"),
        ({"dataFrame": RAMP.assign(x="a")}, "real numbers"),
        ({"dataFrame": RAMP.assign(t="noon")}, "noTime=True"),
        ({"dataFrame": RAMP.assign(x=RAMP.x.mask(ROWS == 5)), "ignoreNan": False}, "row 5"),
        ({"columns": "z"}, "not among"),
        ({"target": ""}, "target is required"),
        ({"lib": "1 5 7"}, "pairs"),
        ({"lib": "1 x"}, "numbers"),
        ({"lib": "0 9"}, "at least 1"),
        ({"lib": "1 2000000000"}, "lib reaches"),
        ({"pred": "14 21"}, "pred reaches"),
        ({"pred": "9 3"}, "after its end"),
        ({"E": 0}, "at least 1"),
        ({"E": 2.5}, "whole number"),
        ({"E": 10**9}, "need at least"),
        ({"tau": 0}, "not be zero"),
        ({"knn": 11}, "too few"),
        ({"validLib": [True]}, "each of the 20"),
        ({"embedded": "no"}, "True or False"),
        ({"generateSteps": 2}, "same columns and target"),
        ({"generateSteps": 2, "target": "x", "Tp": -1}, "Tp of at least 0"),
        ({"theta": None}, "theta is required"),
        ({"theta": -1}, "at least 0"),
        ({"theta": 1, "columns": "x y"}, "embedded=True"),
        ({"theta": 1, "solver": "ridge"}, "linear model"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        (EDM.SMap if "theta" in changes else EDM.Simplex)(**CALL | changes)


@pytest.fixture(scope="module")
def pyedm():
    return pytest.importorskip("pyEDM")


def assert_agrees(pyedm, name, **call):
    try:
        expected = getattr(pyedm, name)(**call)
    except Exception as error:
        # Without a traceback, which would print source that is under another licence.
        raise pytest.fail.Exception(f"pyEDM failed: {error}", pytrace=False) from None
    found = getattr(EDM, name)(**call)
    if isinstance(expected, pd.DataFrame):
        found, expected = {name: found}, {name: expected}
    assert list(found) == list(expected)
    for key, frame in expected.items():
        assert_frame_equal(found[key], frame, rtol=1e-6, atol=1e-6)


def drawn_call(seed, smap):
    draws = np.random.default_rng(seed)

    def pick(*options):
        return options[draws.integers(len(options))]

    generated = seed % 5 == 0
    values = draws.normal(size=(120, 2))
    if not (smap or generated):
        values = values.round(pick(0, 1, 9))
    values[draws.integers(12, 100, size=pick(0, 2)), pick(0, 1)] = np.nan
    days = pd.date_range("2021-03-01", periods=120)
    # pyEDM's SMap cannot generate steps beside dates.
    dates = (np.arange(1, 121) if smap else days.date) if generated else days.map(str)
    times = pick(np.arange(120), np.arange(120) ** 2 / 4, dates)
    call = {
        "dataFrame": pd.DataFrame({"t": times, "x": values[:, 0], "y": values[:, 1]}),
        "columns": "x",
        "target": pick("x", "y"),
        "lib": pick("1 120", "1 60", [5, 40, 55, 110]),
        "pred": pick("1 120", "61 120", [20, 50, 70, 100]),
        "E": pick(1, 2, 3),
        "Tp": pick(1, 1, 3, 0, -1, -3),
        "tau": pick(-1, -1, -3, 2),
        "knn": pick(0, 0, 9),
        "exclusionRadius": pick(0, 0, 5),
        "noTime": pick(False, False, True),
    }
    if generated:
        call["dataFrame"] = call["dataFrame"].fillna(0.25)
        call |= {"target": "x", "Tp": pick(1, 1, 2), "tau": pick(-1, -2), "generateSteps": 6}
        call |= {"generateConcat": pick(False, True)}
    else:
        call |= pick({}, {}, {"columns": "x y", "embedded": smap or pick(False, True)})
        call |= pick({}, {}, {"validLib": draws.random(120) < 0.7, "knn": 8})
    return call | ({"theta": pick(0, 0.5, 4)} if smap else {})


@pytest.mark.filterwarnings("ignore:.*Fewer than knn")
@pytest.mark.parametrize("name", ["Simplex", "SMap"])
@pytest.mark.parametrize("seed", range(70))
def test_predictions_agree_with_pyedm(pyedm, name, seed):
    assert_agrees(pyedm, name, **drawn_call(seed, name == "SMap"))


@pytest.mark.parametrize("solver", ["Ridge", "LinearRegression", "Lasso"])
def test_solvers_agree_with_pyedm(pyedm, solver):
    model = getattr(pytest.importorskip("sklearn.linear_model"), solver)()
    assert_agrees(pyedm, "SMap", **CHAOS_CALL, E=2, theta=2, solver=model)


@pytest.mark.parametrize("name", ["EmbedDimension", "PredictInterval", "PredictNonlinear"])
def test_skill_agrees_with_pyedm(pyedm, name):
    assert_agrees(pyedm, name, **CHAOS_CALL, numProcess=1, showPlot=False)


@pytest.mark.parametrize("tau", [-2, 1])
def test_embed_agrees_with_pyedm(pyedm, tau):
    assert_agrees(pyedm, "Embed", dataFrame=RAMP, E=3, tau=tau, columns="x y", includeTime=True)


@pytest.mark.parametrize("name", EDM.__all__)
def test_signatures_are_pyedms(pyedm, name):
    ours, theirs = (inspect.signature(getattr(each, name)).parameters for each in (EDM, pyedm))
    assert [(key, ours[key].default) for key in ours] == [
        (key, theirs[key].default) for key in theirs
    ]


def test_the_loose_arguments_that_pyedm_takes():
    data = pd.DataFrame(
        {"Time": [f"{1500 + n}-01-01" for n in range(60)], "x": np.sin(np.arange(60))}
    )
    call = {"columns": "x", "target": "x", "lib": "1 40", "pred": "30 50", "E": 2}
    plain = EDM.Simplex(data, **call, exclusionRadius=2)
    assert str(plain["Time"].iloc[0]).startswith("1529-01-01")
    data.loc[58, "x"] = np.inf
    loose = EDM.Simplex(data, **call, exclusionRadius=2.5, verbose=2, showPlot=None)
    pd.testing.assert_frame_equal(loose, plain)


COUPLED = pd.DataFrame({"t": np.arange(150), "x": CHAOS["x"][:150]})
COUPLED["y"] = datasets.lorenz(153, dt=0.05)[3:] ** 2 / 10
COUPLED["z"] = np.random.default_rng(0).normal(size=150)
CCM_CALL = {"dataFrame": COUPLED, "columns": "x", "target": "y", "E": 3, "seed": 1}
VIEW_CALL = {"dataFrame": COUPLED, "columns": "x y z", "target": "x", "lib": "1 90", "E": 2}
VIEW_CALL |= {"pred": "91 140", "numProcess": 1}


def test_ccm_with_the_whole_library_is_simplex():
    found = EDM.CCM(**CCM_CALL, libSizes="30 150 60", sample=5)
    assert list(found) == ["LibSize", "x:y", "y:x"]
    assert list(found["LibSize"]) == [30, 90, 150]
    whole = EDM.Simplex(COUPLED, "x", "y", "1 150", "1 150", E=3, Tp=0)
    rho = EDM.ComputeError(whole["Observations"], whole["Predictions"])["rho"]
    assert found["x:y"].iloc[0] < found["x:y"].iloc[-1] == pytest.approx(rho, abs=1e-6)


def test_multiview_averages_its_best_views():
    found = EDM.Multiview(**VIEW_CALL, D=2, multiview=2)
    lagged = pd.concat([COUPLED, EDM.Embed(COUPLED, 2, -1, "x y z")], axis=1)
    each = [
        EDM.Simplex(lagged, list(view), "x", "1 90", "91 140", embedded=True)["Predictions"]
        for view in found["View"]["Columns"]
    ]
    assert_allclose(found["Predictions"]["Predictions"], np.mean(each, axis=0))
    assert "z" not in str(list(found["View"]["Columns"]))


def test_the_object_holds_the_neighbours():
    found = simplex(returnObject=True)
    assert (found.knn, found.exclusionRadius, found.libOverlap) == (3, 0, False)
    assert_array_equal(found.pred_i, [13, 14])
    assert_array_equal(found.knn_neighbors[0], [10, 9, 8])
    assert_allclose(found.knn_distances[0], np.sqrt(2) * np.array([3, 4, 5]))
    assert_frame_equal(found.Projection, simplex())


def test_errors_blocks_and_surrogates():
    found = EDM.ComputeError([1, 2, 3, 6, 5, NAN], [1, 2, 3, 5, 8, 0])
    assert (found["MAE"], found["CAE"], found["RMSE"]) == (1, 4, round(np.sqrt(2), 6))
    block = EDM.MakeBlock(RAMP[["x"]], 2, -1, ["a"], deletePartial=True)
    assert_array_equal(block[["a(t-0)", "a(t-1)"]][:1], [[2, 1]])
    phases, shuffled = (
        EDM.SurrogateData(CHAOS, "x", method, 2)["x_2"]
        for method in ("ebisuzaki", "random_shuffle")
    )
    assert_allclose(np.abs(np.fft.rfft(phases)), np.abs(np.fft.rfft(CHAOS["x"])), atol=1e-8)
    assert sorted(shuffled) == sorted(CHAOS["x"]) != list(shuffled)
    assert not np.allclose(phases, CHAOS["x"])


@pytest.mark.parametrize("changes", [{}, {"Tp": -2}, {"Tp": 1, "tau": -2}, {"exclusionRadius": 4}])
def test_ccm_agrees_with_pyedm(pyedm, changes):
    call = CCM_CALL | changes | {"libSizes": [20, 60, 100, 150], "sample": 200, "parallel": False}
    assert_frame_equal(EDM.CCM(**call), pyedm.CCM(**call), atol=0.025, check_dtype=False)


@pytest.mark.parametrize("changes", [{}, {"D": 2, "Tp": 2}, {"trainLib": False, "multiview": 3}])
def test_multiview_agrees_with_pyedm(pyedm, changes):
    assert_agrees(pyedm, "Multiview", **VIEW_CALL | changes)


def test_exclusion_radii_agree_with_pyedm(pyedm):
    call = CHAOS_CALL | {"pred": "1 120", "E": 3, "numProcess": 1, "showPlot": False}
    assert_agrees(pyedm, "PredictExclusionRadius", **call)


def test_the_object_agrees_with_pyedm(pyedm):
    call = CHAOS_CALL | {"pred": "100 150", "E": 3, "exclusionRadius": 2, "returnObject": True}
    ours, theirs = EDM.Simplex(**call), pyedm.Simplex(**call)
    for name in ("knn", "lib_i", "pred_i", "libOverlap", "knn_neighbors", "knn_distances"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), err_msg=name)
