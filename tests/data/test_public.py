import functools
import hashlib
import http.server
import threading

import pytest

import degradlib as dl
from degradlib.cli import main
from degradlib.data import public

CONTENT = b"time A\n1 2\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A loopback server with one small file, standing in for the public ones."""
    (tmp_path / "served").mkdir()
    (tmp_path / "served" / "a.txt").write_bytes(CONTENT)
    monkeypatch.setattr(public, "FILES", {"laser.txt": public.PublicFile("a.txt", hashlib.sha256(CONTENT).hexdigest())})
    monkeypatch.setenv("DEGRADLIB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.delenv("DEGRADLIB_DATA", raising=False)
    monkeypatch.delenv("DEGRADLIB_OFFLINE", raising=False)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


def test_fetch_fills_the_cache_and_loaders_find_it(server, tmp_path):
    with pytest.raises(dl.DataError, match="degradlib fetch"):
        dl.datasets.lasers()
    with pytest.raises(SystemExit, match="0"):
        main(["fetch", "--source", server])
    assert (tmp_path / "cache" / "laser.txt").read_bytes() == CONTENT
    assert dl.datasets.lasers().value.tolist() == [2]


def test_a_download_with_the_wrong_hash_is_not_kept(server, tmp_path):
    (tmp_path / "served" / "a.txt").write_bytes(b"other")
    with pytest.raises(dl.DataError, match="published hash"):
        public.fetch("laser.txt", server)
    assert not list((tmp_path / "cache").iterdir())


def test_a_missing_download_and_offline_mode_are_explained(server, monkeypatch):
    with pytest.raises(dl.DataError, match="Could not download"):
        public.fetch("laser.txt", f"{server}/nowhere")
    monkeypatch.setenv("DEGRADLIB_OFFLINE", "1")
    with pytest.raises(dl.DataError, match="DEGRADLIB_OFFLINE"):
        public.fetch("laser.txt", server)


def test_the_data_folder_comes_before_the_cache_and_is_checked(server, tmp_path, monkeypatch):
    public.fetch("laser.txt", server)
    (tmp_path / "laser.txt").write_text("edited")
    monkeypatch.setenv("DEGRADLIB_DATA", str(tmp_path))
    with pytest.raises(dl.DataError, match="hash differs"):
        public.locate("laser.txt")


def test_a_download_is_tried_again_and_other_errors_are_not_called_a_wrong_hash(server, monkeypatch):
    import pooch

    retrieve, failures = pooch.retrieve, [ConnectionError(), TimeoutError()]

    def flaky(*arguments, **options):
        if failures:
            raise failures.pop()
        return retrieve(*arguments, **options)

    with pytest.raises(dl.DataError, match="Could not download.*No scheme"):
        public.fetch("laser.txt", "mirror")
    monkeypatch.setattr(pooch, "retrieve", flaky)
    assert public.fetch("laser.txt", server).read_bytes() == CONTENT
