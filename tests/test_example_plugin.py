import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "docs" / "examples" / "manna-sizes"


@pytest.mark.slow
def test_it_installs_as_a_package_and_works_like_a_built_in(tmp_path, write):
    site = tmp_path / "site"
    install = ["install", "-q", "--no-index", "--no-deps", "--no-build-isolation", "--target", site]
    subprocess.run([sys.executable, "-m", "pip", *install, PACKAGE], check=True)

    def manna(*arguments):
        command = [sys.executable, "-m", "manna_core", *arguments, "--format", "json"]
        environment = {**os.environ, "PYTHONPATH": str(site)}
        return json.loads(subprocess.check_output(command, env=environment, cwd=tmp_path))

    listed = manna("list")
    for kind, name in [("rules", "deal-out"), ("axioms", "EVEN"), ("metrics", "largest-bundle")]:
        assert name in [entry["name"] for entry in listed[kind]]
    path = write("mix.json", [[1, -1, 1, -1], [1, -1, 1, -1]])
    audits = manna("audit", path, "--axiom", "EVEN,PO-EVEN-PO", "--metric", "largest-bundle")[
        "audits"
    ]
    [report] = [report for report in audits if report["rule"] == "deal-out"]
    assert [verdict["status"] for verdict in report["axioms"].values()] == ["holds", "fails"]
    assert report["axioms"]["PO-EVEN-PO"]["witness"]["part"] == "the mixed goods"
    assert report["metrics"]["largest-bundle"]["value"] == "2"
