"""The command that serves the app."""

import signal
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from degradlib.errors import need_extra


def serve(
    port: Annotated[int, typer.Option(help="The port on this computer.")] = 8501,
    browser: Annotated[bool, typer.Option(help="Open a browser.")] = True,
) -> None:
    """Serve the analysis as a page in your browser, on this computer only."""
    need_extra("streamlit", "app")
    settings = {
        "server.address": "127.0.0.1",
        "server.port": port,
        "server.headless": not browser,
        "server.showEmailPrompt": False,
        "server.fileWatcherType": "none",
        "server.maxUploadSize": 1000,
        "browser.gatherUsageStats": False,
        "client.toolbarMode": "minimal",
        "theme.primaryColor": "#0072B2",
        "theme.greenColor": "#404A54",  # grey for answers, since green would pass a verdict that fails
    }
    page = Path(__file__).parents[1] / "app" / "main.py"
    flags = [f"--{name}={str(value).lower()}" for name, value in settings.items()]
    with subprocess.Popen([sys.executable, "-m", "streamlit", "run", str(page), *flags]) as server:
        signal.signal(signal.SIGTERM, lambda *_: server.terminate())
        raise typer.Exit(server.wait())
