"""What the LP, MPS and QPLIB readers have in common."""

import gzip
import random
import re

import pytest

from iqp_core import InputError, Problem, read
from tests.support.model_files import BAKERY, TEXTS, read_content

every_format = pytest.mark.parametrize("ending", TEXTS)

SAVED_AS = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "mixed encodings": lambda text: text.encode().replace("é".encode(), b"\xe9", 1),
    "a decomposed accent": lambda text: text.replace("é", "e\u0301", 1),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "blank lines": lambda text: "\n" + text.replace("\n", " \n\n"),
    "no indent": lambda text: re.sub(r"(?m)^ +", "", text),
    "all indented": lambda text: re.sub(r"(?m)^", "  ", text),
    "no last newline": str.rstrip,
    "typographic minus": lambda text: text.replace("-", "−"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@every_format
@pytest.mark.parametrize("way", SAVED_AS)
def test_files_as_people_save_them(tmp_path, ending, way):
    problem = read_content(tmp_path, ending, SAVED_AS[way](TEXTS[ending]))
    assert problem == BAKERY and problem.names == BAKERY.names


@every_format
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_keywords_and_endings_in_either_case(tmp_path, ending, case):
    path = tmp_path / case(f"mon modèle.{ending}.gz")
    path.write_bytes(gzip.compress(case(TEXTS[ending]).encode()))
    assert read(str(path)) == BAKERY


@every_format
def test_a_file_cut_anywhere_is_refused(tmp_path, ending):
    text = TEXTS[ending].rstrip()
    for length in range(len(text)):
        with pytest.raises(InputError, match=f"model.{ending}: "):
            read_content(tmp_path, ending, text[:length])


@every_format
def test_a_file_in_another_format_is_refused(tmp_path, ending):
    others = [text for other, text in TEXTS.items() if other != ending]
    for content in (*others, b"PK\x03\x04\x00\x00", "<html>Not found</html>", " \n"):
        with pytest.raises(InputError):
            read_content(tmp_path, ending, content)


@every_format
def test_a_decimal_comma_is_named(tmp_path, ending):
    with pytest.raises(InputError, match=r"Line \d+: .*decimal point"):
        read_content(tmp_path, ending, TEXTS[ending].replace("2.5", "2,5"))


@every_format
def test_no_digit_of_a_coefficient_goes_unread(tmp_path, ending):
    text = TEXTS[ending]
    for old in ("2.5", "12", "0.5", " 6" if ending != "mps" else "bun 3"):
        assert read_content(tmp_path, ending, text.replace(old, old + "1", 1)) != BAKERY


@every_format
@pytest.mark.filterwarnings("ignore::iqp_core.errors.InputWarning")
def test_a_mutated_file_gives_a_problem_or_a_clear_error(tmp_path, ending):
    generator, pieces = random.Random(ending), re.split(r"(\s+)", TEXTS[ending])
    strange = ["", "\n", "-", "nan", "inf", "1e999", "0", "-1", "9" * 30, "[", "]", ":", "é", "\0"]
    refused = 0
    for _ in range(500):
        mutated = list(pieces)
        for _ in range(generator.randint(1, 3)):
            source = generator.choice([strange, pieces])
            mutated[generator.randrange(len(mutated))] = generator.choice(source)
        try:
            assert isinstance(read_content(tmp_path, ending, "".join(mutated)), Problem)
        except InputError:
            refused += 1
    assert 250 < refused < 500
