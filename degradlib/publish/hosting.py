"""A Sphinx extension that sets the site's repository and Binder buttons, once it is known where it lives."""

import os
from typing import Any


def _add_buttons(_: Any, config: Any) -> None:
    if repository := os.environ.get("DEGRADLIB_REPOSITORY"):
        config.html_theme_options.update(
            repository_url=repository,
            repository_branch=os.environ.get("DEGRADLIB_BRANCH") or "main",
            use_repository_button=True,
            launch_buttons={"binderhub_url": "https://mybinder.org", "notebook_interface": "jupyterlab"},
        )


def _drop_thebe(_app: Any, _page: str, _template: str, context: dict[str, Any], _tree: Any) -> None:
    """Leave out the scripts for live code. The book has none, and the theme adds them twice, which is an error."""
    scripts = context.get("script_files", [])
    scripts[:] = [script for script in scripts if "thebe" not in f"{script.filename} {script.attributes}"]


def setup(app: Any) -> dict[str, bool]:
    """Register the extension."""
    app.connect("config-inited", _add_buttons)
    app.connect("html-page-context", _drop_thebe)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
