import re

import yaml

from degradlib.publish import sources

WORKFLOW = yaml.safe_load((sources.root() / ".github" / "workflows" / "pages.yml").read_text())


def test_the_workflows_settings_give_the_site_its_buttons(tiny, cli, monkeypatch):
    context = {"server_url": "https://github.com", "repository": "owner/degradlib", "ref_name": "trunk"}
    step = next(step for step in WORKFLOW["jobs"]["publish"]["steps"] if step.get("run") == "make book")
    for name, value in step["env"].items():
        monkeypatch.setenv(name, re.sub(r"\$\{\{ github\.(\w+) \}\}", lambda found: context[found[1]], value))
    assert cli("book", "--out", tiny / "out")[0] == 0
    page = (tiny / "out" / "html" / "notebooks" / "tiny.html").read_text()
    assert 'href="https://github.com/owner/degradlib"' in page
    assert "https://mybinder.org/v2/gh/owner/degradlib/trunk?urlpath=lab/tree/notebooks/tiny.ipynb" in page
