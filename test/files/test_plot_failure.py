"""A picture that cannot be made never costs the estimates."""

import pytest

from nongauss_estimation.cli.main import main

matplotlib = pytest.importorskip("matplotlib")


@pytest.mark.parametrize("fault", ["a folder in the way", "a style that cannot be drawn"])
def test_the_estimates_are_written_all_the_same(tmp_path, capsys, fault):
    log, out, picture = tmp_path / "log.csv", tmp_path / "out.csv", tmp_path / "track.png"
    log.write_text("t,x,y\n1,0,0\n2,1,0\n3,2,0\n")
    style = {"savefig.bbox": "tight", "savefig.pad_inches": -100}
    if fault == "a folder in the way":
        picture.mkdir()
        style = {}
    with matplotlib.rc_context(style):
        assert main(["filter", str(log), "-o", str(out), "--plot", str(picture)]) == 1
    assert len(out.read_text().splitlines()) == 4
    assert "track.png" in capsys.readouterr().err.splitlines()[-1]
