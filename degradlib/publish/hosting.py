"""A Sphinx extension that gives the site its repository and Binder buttons, once it is known where it lives."""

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


def setup(app: Any) -> dict[str, bool]:
    """Register the extension."""
    app.connect("config-inited", _add_buttons)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
