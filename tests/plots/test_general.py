import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import degradlib as dl

MODEL = dl.LinearWiener(1, 0.2, 0.3)


def test_each_plot_draws_on_the_axes_it_is_given_and_labels_them():
    paths = MODEL.simulate([1, 2, 3, 4], 12, rng=0)
    fit, life, lives = dl.LinearWiener.fit(paths, "M3"), MODEL.life(5), dl.pseudo_failure_times(paths, 5)
    calls = {
        dl.plots.paths: (paths, 5),
        dl.plots.boxes: (paths,),
        dl.plots.pdf: (life,),
        dl.plots.cdf: (life,),
        dl.plots.hazard: (life,),
        dl.plots.cdf_band: (fit, lambda model: model.life(5)),
        dl.plots.pp: (life, lives),
        dl.plots.qq: (life, lives),
        dl.plots.residuals: (paths, MODEL.residuals(paths)),
        dl.plots.normal_scores: (MODEL.residuals(paths),),
        dl.plots.remaining: (dl.remaining_life(fit, 5),),
    }
    for draw, arguments in calls.items():
        ax = plt.subplots()[1]
        assert draw(*arguments, ax=ax) is ax and ax.has_data() and ax.get_xlabel() and ax.get_ylabel()


def test_ten_thousand_units_are_thinned_and_the_plot_says_so():
    rng = np.random.default_rng(0)
    paths = MODEL.simulate_like(
        dl.Paths(np.repeat(np.arange(10_000), 5), rng.uniform(0, 4, 50_000), np.zeros(50_000)), rng
    )
    assert dl.plots.paths(paths).get_title("left") == "200 of 10,000 units"
    assert "3,000 of 50,000" in dl.plots.residuals(paths, MODEL.residuals(paths)).get_title("left")
    assert len(dl.plots.boxes(paths).patches) <= 30
    left = rng.uniform(1, 2, 10_000)
    table = pd.DataFrame({"remaining": left, "lower": left / 2, "upper": np.inf, "status": "working"})
    assert len(dl.plots.remaining(table).get_yticks()) < 12
