"""What every kind of analysis must do alike."""

import copy
import html
import io
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import degradlib as dl
from degradlib.analysis.kinds import KINDS, kind_for
from degradlib.cautions import Caution

LINK = dl.Arrhenius(25, 70)
CELSIUS = np.repeat([50.0, 60, 70], 16)
MARKUP = "<script>alert(1)</script>"


def paths(stress):
    truth = dl.LinearWiener(0.2, 0.02, 0.1, stress_effect=2, link=LINK)
    wear = truth.simulate([1, 2, 3, 4], 12, stress=CELSIUS[::4], rng=0)
    return dl.Paths(wear.unit, wear.time, wear.value, stress(wear.stress))


def specimens(stress):
    truth = dl.Destructive(4.5, -4.3, 0.1, stress_effect=3.2, power=0.5, transform="log", link=LINK)
    aged = truth.simulate(np.tile([0.0, 2, 6, 16], 12), CELSIUS, rng=1)
    return dl.Specimens(aged.time, aged.value, stress(CELSIUS))


def lifetimes(stress):
    return dl.Weibull(100, 2).simulate(60, end=120, rng=0)


def life_test(stress):
    lives = dl.AcceleratedLife("weibull", 7, 0.5, stress_effect=3, link=LINK).simulate(48, 150, stress=CELSIUS, rng=2)
    return dl.Lifetimes(lives.time, lives.failed, stress=stress(CELSIUS))


# For each case: how to make its data, its options, and a time at which reliability is neither 0 nor 1.
CASES = {
    "forecast": (paths, {"threshold": 6, "use": 25}, 28),
    "one path model": (paths, {"threshold": 6, "use": 25, "model": "m3"}, 28),
    "specimens": (specimens, {"threshold": 40, "use": 25, "transform": "log"}, 3000),
    "one specimen model": (specimens, {"threshold": 40, "use": 25, "model": "LOG, line, root time"}, 3000),
    "lifetimes": (lifetimes, {"model": "weibull"}, 50),
    "accelerated life test": (life_test, {"use": 25}, 500),
}


class Case:
    def __init__(self, name):
        self.make, self.options, self.time = CASES[name]
        self.data = self.make(lambda celsius: celsius)
        self.data.headings = {"time": f"Age $1$ ({MARKUP})", "value": f"{MARKUP} (mm)"}
        self.data.notes = (Caution("misread", f"The column {MARKUP} looks odd.").as_note(),)
        self.analysis = self.analyze()

    def analyze(self, data=None, **options):
        data = self.data if data is None else data
        return kind_for(data).analyze(data, **{"times": self.time, **self.options, **options})


@pytest.fixture(scope="module", params=CASES)
def case(request):
    return Case(request.param)


def intervals(analysis):
    """Every interval that an analysis gives about life, as rows of lower and upper."""
    frames = [analysis.quantiles, analysis.reliability, pd.DataFrame([analysis.mttf])]
    if isinstance(analysis, dl.Analysis):
        frames += [analysis.single, analysis.remaining.query("status == 'working'")]
    return np.vstack([frame[["lower", "upper"]].to_numpy() for frame in frames]).T


def test_every_kind_is_covered():
    assert {type(make(lambda celsius: celsius)) for make, *_ in CASES.values()} == {kind.data for kind in KINDS}


def test_the_level_changes_every_interval(case):
    narrow = case.analyze(level=0.8)
    lower, upper = intervals(case.analysis)
    inner_lower, inner_upper = intervals(narrow)
    assert np.all(inner_lower > lower) and np.all((inner_upper < upper) | np.isinf(inner_upper))
    wide, tight = (each.parameters().dropna(subset="lower") for each in (case.analysis, narrow))
    assert np.all(tight["upper"] - tight["lower"] < wide["upper"] - wide["lower"])
    assert "80% confidence interval" in narrow.answer


def test_a_one_sided_bound_is_one_end_of_the_interval_with_twice_its_risk(case):
    lower, upper = intervals(case.analyze(level=0.9))
    from_below = case.analyze(side="lower")
    assert intervals(from_below)[0] == pytest.approx(lower)
    assert intervals(case.analyze(side="upper"))[1] == pytest.approx(upper)
    assert np.isinf(from_below.quantiles["upper"]).all() and (from_below.reliability["upper"] == 1).all()
    assert "95% lower confidence bound" in from_below.answer and "interval" not in from_below.answer


def test_the_answer_is_the_b10_life_and_the_reliability_asked_for(case):
    analysis = case.analysis
    figures = analysis.answer.partition("The limits span")[0]
    life, *_, reliability = (float(text.replace(",", "")) for text in re.findall(r": ([\d,.]+)", figures))
    assert analysis.answer.startswith("B10 life") and life == pytest.approx(analysis.quantiles["life"][0.1], rel=0.005)
    assert reliability == pytest.approx(100 * analysis.reliability["reliability"].iloc[0], rel=0.005)
    assert json.loads(analysis.to_json())["answer"] == analysis.answer


def test_each_time_asked_for_gets_its_own_reliability_in_the_answer(case):
    analysis = case.analyze(times=[case.time, 1.3 * case.time])
    quoted = [float(text) for text in re.findall(r"Reliability at [^:]*: ([\d.]+)%", analysis.answer)]
    assert quoted == pytest.approx((100 * analysis.reliability["reliability"]).tolist(), rel=0.005)
    assert quoted[1] < 0.99 * quoted[0]


@pytest.mark.filterwarnings("error")
def test_reliability_is_one_at_time_zero_and_refused_at_an_impossible_time(case):
    table = case.analysis.reliability_at([0, case.time])
    assert table.loc[0, ["reliability", "lower", "upper"]].tolist() == [1, 1, 1]
    assert table.iloc[1].tolist() == pytest.approx(case.analysis.reliability.iloc[0].tolist())
    for time in (-1, np.nan, "soon"):
        with pytest.raises(dl.DataError, match="time"):
            case.analysis.reliability_at([5, time])


def test_a_named_model_has_the_limits_of_its_fit_and_an_average_refuses_a_level_beyond_its_draws(case):
    analysis = case.analysis
    threshold = case.options.get("threshold")
    if "model" in case.options:
        for row, own in [
            (analysis.quantiles.loc[0.1], analysis.fit.quantile(0.1, threshold)),
            (analysis.reliability.iloc[0], analysis.fit.reliability(case.time, threshold)),
        ]:
            assert row[["lower", "upper"]].tolist() == pytest.approx([own.lower, own.upper], rel=1e-9)
    elif threshold is not None:
        with pytest.raises(dl.DataError, match="cannot resolve"):
            case.analyze(level=0.9999)


def test_every_caution_reaches_the_text_the_page_and_the_json(case):
    analysis = case.analysis
    stored = json.loads(analysis.to_json())
    assert analysis.cautions[0].code == "misread"
    assert stored["cautions"] == analysis.cautions
    assert stored["caution_codes"] == [caution.code for caution in analysis.cautions]
    boxed = re.findall(r'<p class="degradlib-caution[^>]*>Caution: (.*?)</p>', analysis.to_html(full=True))
    assert list(map(html.unescape, boxed)) == analysis.cautions
    for caution in analysis.cautions:
        assert repr(analysis.full()).count(f"Caution: {caution}") == 1
        assert repr(analysis).count(f"Caution: {caution}") == (caution.code != "boundary")
        assert html.escape(caution) in analysis._repr_html_()


def test_rewording_a_caution_changes_nothing_else(case):
    data = copy.copy(case.data)
    data.notes = (Caution("misread", "Anything else.").as_note(),)
    reworded = case.analyze(data)
    assert [each.code for each in reworded.cautions] == [each.code for each in case.analysis.cautions]
    assert reworded.answer == case.analysis.answer


def test_the_page_stands_alone_and_keeps_text_as_text(case):
    page = case.analysis.to_html(title=MARKUP, full=True)
    words = re.sub(r'src="data:image/png;base64,[^"]+"', "", page)
    assert words != page and "http" not in words and " src=" not in words and "<script" not in words
    assert page.index('"degradlib-answer') < page.index("<figure>") < page.index('"degradlib-caution')
    assert dl.__version__ in words and words.rindex("<h3") == words.rindex("<h3", 0, words.index("Models, best first"))
    assert not {"se", "delta_aic", "loglik", "doubt"} & set(re.findall(r"<th>(.*?)</th>", words))


def test_every_table_comes_as_csv(case):
    files = case.analysis.to_csv()
    assert len(files) == len(case.analysis.tables())
    table = pd.read_csv(io.StringIO(files["quantiles.csv"]))
    assert table["life"].tolist() == pytest.approx(case.analysis.quantiles["life"].tolist(), rel=1e-12)


def test_an_analysis_survives_pickling(case):
    expected = case.analysis.to_json()
    assert pickle.loads(pickle.dumps(case.analysis)).to_json() == expected
    assert pickle.loads(pickle.dumps(case.analyze())).to_json() == expected


@pytest.mark.parametrize(("heading", "shift"), [("Temperature", 273.15), ("Position", 0)])
def test_a_stress_that_is_not_celsius_is_cautioned(case, heading, shift):
    if "use" not in case.options:
        pytest.skip("these data have no stress")
    data = case.make(lambda celsius: celsius + shift)
    data.headings = {"stress": heading}
    assert case.analyze(data, use=25 + shift).cautions[0].code == "not-celsius"
    assert "not-celsius" not in [caution.code for caution in case.analysis.cautions]


@pytest.mark.parametrize(
    "bad", [{"level": 95}, {"quantiles": []}, {"quantiles": 10}, {"times": -1}, {"side": "left"}, {"model": "none"}]
)
def test_a_question_that_cannot_be_answered_is_refused(case, bad):
    with pytest.raises(dl.DataError):
        case.analyze(**bad)
