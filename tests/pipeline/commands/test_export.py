import iqp_core
from pipeline.__main__ import main


def test_export_writes_the_sweeps_own_instance_and_refuses_any_other(sweep, out, tmp_path, capsys):
    grid = ("family=general", "pairs=[{n:6,m:1},{n:9,m:3}]", "correlation=0,0.5", "replicates=4")
    sweep(*grid, "seed=11", "rules=none", "solver=none")
    target = tmp_path / "an instance.lp"
    export = ["export", str(out), f"to={target}"]
    for words, advice in [
        ("n=9", "correlation= one of: 0, 0.5"),
        ("n=9 m=1 correlation=0", "m= one of: 3"),
        ("n=6,9 correlation=0", "n= one of: 6, 9"),
        ("n=9 correlation=0 replicate=4", "0 to 3"),
        ("n=9 replicates=1", "replicate=1"),
    ]:
        assert main([*export, *words.split()]) == 2
        assert advice in capsys.readouterr().err and not target.exists()

    assert main([*export, "n=9", "correlation=0.5", "replicate=3"]) == 0
    expected = iqp_core.generate("general", 9, 3, correlation=0.5, seed=11, replicate=3)
    assert iqp_core.read(target) == expected
