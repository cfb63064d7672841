import pytest

from iqp_core import InputError
from pipeline.settings.best_known import read_best_known

MODELS = ["/data/one/be100.1.lp.gz", "/data/two/Café.mps"]


def read(tmp_path, text, encoding="utf-8", column="", models=MODELS):
    (file := tmp_path / "known.csv").write_bytes(text.encode(encoding))
    known = read_best_known(f"{file}{column}", models)
    return [known[model][0] if model in known else None for model in models]


@pytest.mark.parametrize(
    "text, encoding",
    [
        ("be100.1,-1234.5\ncafé,7", "utf-8"),
        ("Name,Value\r\nbe100.1.lp,-1234.5\r\nCAFÉ.mps,7\r\n,\r\n", "utf-8-sig"),
        ("Modell;Optimum\r\nbe100.1;-1.234,5\r\nCafé;7\r\n", "cp1252"),
        ("sep=;\nname;best\nbe100.1;-1234,5\nCafé;7,0", "utf-8"),
        (
            "file\tn\tbest_known\tseconds\none/be100.1.lp.gz\t100\t-1234.5\t1\nCafé\t9\t7\t2",
            "utf-16",
        ),
        ('"","Instance","Best known (min)"\n"1","be100.1","-1,234.50"\n"2","Café","7"', "utf-8"),
        ("Results of 2024\n\n# name objective\nother 3\nbe100.1   −1.2345E+03\nCafé 7*\r", "utf-8"),
        ("=opt=  be100.1  -1234.5\n=best= Café 7\n=unkn= other", "utf-8"),
        ("value,model\n-1234.5,C:\\data\\one\\be100.1.lp.gz\n7,Café\nn/a,other", "utf-8"),
        ("| Model | Optimum |\n|---|---|\n| be100.1 | -1 234.5 |\n| Café | 7 |", "utf-8"),
    ],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == [-1234.5, 7]


def test_folders_tell_namesakes_apart(tmp_path):
    models = ["/a/x.lp", "/b/x.lp", "/c/x.lp"]
    assert read(tmp_path, "b/x.lp,2\na/x,1", models=models) == [1, 2, None]


def test_a_column_can_be_named(tmp_path):
    assert read(tmp_path, "name,ours,theirs\nCafé,1,2", column=":theirs") == [None, 2]


@pytest.mark.parametrize(
    "text, cause",
    [
        ("name,ours,theirs\nCafé,1,2", "Name the column"),
        ("Café,1\nCafé,2", "two values"),
        ("Café\t1,234", "thousands or decimals"),
        ("name,value\nbe100.1,2\nCafé,1,5", "more cells than headings"),
        ("other,1", "No row names a model"),
        ("Café,soon", "no column of numbers"),
        ("PK\x03\x04", "Save it as CSV"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
