from benchmarks import main


def test_classes_and_grid_print_their_means(tmp_path, capsys):
    (tmp_path / "cuts").mkdir()
    (tmp_path / "cuts/path").write_text("3 2\n1 2 1\n2 3 1\n")
    (tmp_path / "index.tsv").write_text("file\tformat\ncuts/path\trudy\n")
    assert main(["full", "classes", "--index", str(tmp_path / "index.tsv"), "--verify"]) == 0
    assert "cuts (1 models), full: 100.0% fixed" in capsys.readouterr().out
    assert main(["full", "grid", "--only", "n=10 m=2", "--replicates", "1", "--seed", "0"]) == 0
    assert "over 4 cells" in capsys.readouterr().out.splitlines()[-1]
