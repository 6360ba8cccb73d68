"""The task that scores new units: their remaining life by an analysis, or their verdicts by a burn-in policy."""

import tempfile
from pathlib import Path
from typing import Any

import streamlit as st

import degradlib as dl
from degradlib.analysis.paths.new_units import NewUnits
from degradlib.app import upload
from degradlib.app.controls import Form


def _load(file: Any) -> Any:
    is_policy = b'"degradlib.burn-in-policy"' in file.getvalue()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "saved.json")
        path.write_bytes(file.getvalue())
        try:
            return dl.BurnInPolicy.load(path) if is_policy else dl.load_analysis(path)
        except dl.DataError as error:
            raise dl.DataError(str(error).replace(str(path), file.name)) from None


def score() -> Any:
    """Draw the controls, and return the latest report on new units, if there is one."""
    form = Form("Score", "")
    with st.sidebar:
        saved = upload.choose_files("A saved analysis or a burn-in policy (JSON)", "saved", join=False)
        files = upload.choose_files("Readings of the new units", "new units")
        new = upload.read(files, kind="paths", by=None, falling=None, transform=None) if files else None
    if not saved or new is None:
        st.info("In the sidebar, upload the new units' readings, and the JSON that an analysis or a burn-in gave you.")
        return form.result(None)
    within = form.ask(["within"])["within"]
    form.entries["upload"] = (new.ids, new.options, saved[0].file_id)
    options = {name: option for name, option in new.options.items() if name != "kind"}

    def make() -> Any:
        basis = _load(saved[0])
        if isinstance(basis, dl.BurnInPolicy):
            return dl.judge_lot(basis, new.sources(), **options)
        report = NewUnits(basis, dl.read_paths(new.sources(), **basis.reading_options | options), within)
        report.remaining  # noqa: B018  readings that cannot be scored are refused here, not later
        return report

    return form.result(make, refuse=lambda error: upload.ask(error, new))
