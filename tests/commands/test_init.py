from tests.helpers import command


def test_init_overwrites_nothing_and_what_it_writes_passes_check(tmp_path):
    command(tmp_path, "init", ".", "--tables")
    assert "No faults" in command(tmp_path, "check", "study.yaml")
    assert "exists already" in command(tmp_path, "init", ".", fails=True)
