import json

import numpy as np
import pytest

import degradlib as dl


def test_every_option_of_the_question_changes_the_numbers_as_in_the_library(cli, tmp_path):
    link = dl.InversePower(use=5, top=20)
    wear = dl.GammaProcess(-1.5, 0.5, stress_effect=1, link=link).simulate([1, 2, 3], 10, stress=[10, 20] * 5, rng=1)
    table = wear.to_frame().assign(value=np.round(wear.value, 1) ** 2)
    table.to_csv(tmp_path / "wear.csv", index=False)
    words = "--threshold 36 --transform sqrt --resolution 0.1 --link inverse-power --use 5 --model gamma --json"
    words += " --level 0.8 --information robust --quantile 0.2"
    status, output, error = cli("analyze", tmp_path / "wear.csv", *words.split())
    assert status == 0, error
    fit = dl.GammaProcess.fit(dl.Paths(*table.to_numpy().T, transform="sqrt"), link=link, resolution=0.1)
    expected = fit.estimate(lambda model: model.life(6).ppf(0.2), 0.8, information="robust", scale="log")
    (row,) = json.loads(output)["quantiles"]
    assert "below the resolution" in fit.notes[0]
    assert [row[name] for name in ("life", "se", "lower", "upper")] == pytest.approx(list(expected), rel=1e-4)
