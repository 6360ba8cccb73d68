import math

import pytest

AppTest = pytest.importorskip("streamlit.testing.v1").AppTest


def page():
    import numpy as np

    import degradlib as dl
    from degradlib.app import main, widgets

    links = [dl.Arrhenius(25, 70), dl.InversePower(50, 80)]
    truth = dl.Destructive(4.5, -4.3, 0.1, stress_effect=(3.2, 0.3), power=0.5, transform="log", link=links)
    cells = np.repeat([(50, 20), (60, 80), (70, 20), (70, 80)], 12, axis=0)
    data = truth.simulate(np.tile([0.0, 2, 6, 16], 12), cells, rng=1)
    data.headings = {"time": "Weeks"}
    analysis = dl.analyze_specimens(data, 40, use=[25, 50], transform="log")
    main.show(analysis)
    widgets.blocks(analysis._body())  # a tab is drawn only while it is open


def test_every_section_is_drawn_for_two_stresses():
    app = AppTest.from_function(page, default_timeout=300).run()
    assert not app.exception and not app.error
    assert "at 25 °C and stress 50" in app.success[0].value.replace("\\", "")
    constants = next(table.value for table in app.dataframe if "Parameter" in table.value).set_index("Parameter")
    lower, upper = constants.loc["exponent", ["Lower 95% limit", "Upper 95% limit"]].astype(float)
    assert lower < 0.3 / math.log(80 / 50) / 0.5 < upper  # the exponent of life: that of the rate over the power
    assert {"Thermal", "Without"} <= {text.value.split()[0] for text in app.text}
