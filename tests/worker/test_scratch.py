import os
import tempfile

from worker.scratch import scratch_directory, sweep_scratch


def test_only_abandoned_directories_are_swept(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    abandoned, new, foreign = tmp_path / "pipesmith-scratch-old", tmp_path / "pipesmith-scratch-new", tmp_path / "other"
    with scratch_directory("job") as in_use:
        for path in (abandoned, new, foreign):
            path.mkdir()
        for path in (abandoned, foreign, in_use):
            os.utime(path, (0, 0))
        os.utime(new, (2**32, 2**32))
        sweep_scratch()
        assert set(tmp_path.iterdir()) == {in_use, new, foreign}
    assert not in_use.exists()
