import io
import random
import re

import pytest
from model_files import MINIBEX, NL

import certopt as co
from certopt.frontend.minibex.reader import read_minibex
from certopt.frontend.nl.reader import read_nl

SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.replace(" ", "\u00a0").encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "typography": lambda text: text.replace("-", "−").replace(" ", "\u00a0").encode(),
    "keywords": lambda text: re.sub("[a-z]{3,}|in", lambda m: m[0].upper(), text).encode(),
}


@pytest.mark.parametrize("how", SAVED)
@pytest.mark.parametrize(
    ("text", "read"), [(MINIBEX, read_minibex), (NL, read_nl)], ids=["bch", "nl"]
)
def test_files_as_people_save_them(text, read, how, tmp_path, monkeypatch):
    (tmp_path / "model").write_bytes(SAVED[how](text))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(SAVED[how](text))))
    for path in (tmp_path / "model", "-"):
        assert co.load(path)._model.graph.nodes == read(text).graph.nodes


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b" \n", "is empty"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"b3 1 1 0\n\xff\x00", "ends too soon"),
        (NL.replace("1.5", "1,5").encode(), "line 20: .*not a comma"),
    ],
)
def test_unreadable_content(data, message, tmp_path):
    (tmp_path / "model").write_bytes(data)
    with pytest.raises(co.CertoptError, match=message):
        co.load(tmp_path / "model")


def test_unreadable_paths(tmp_path, monkeypatch):
    for path in (tmp_path / "missing.bch", tmp_path):
        with pytest.raises(co.CertoptError, match="cannot read"):
            co.load(path)
    monkeypatch.setattr("certopt.frontend.files.MAX_FILE_BYTES", 10)
    (tmp_path / "large.bch").write_text(MINIBEX)
    with pytest.raises(co.CertoptError, match="past the limit"):
        co.load(tmp_path / "large.bch")


def read_formula(text):
    return co.Problem("x", {"x": (0, 1), "y[0]": (0, 1)}, constraints=text)


def mutated(text, generator):
    pieces = re.findall(r"\w+|\s+|.", text)
    strays = [*"()[],;:'^-=.#\n0²é\0", "oo", "1e999", "99999999999", "/*", "end", "for", "sum"]
    for _ in range(generator.randint(1, 3)):
        at = generator.randrange(len(pieces))
        insert = generator.choice([[], [generator.choice(pieces)], [generator.choice(strays)]])
        pieces[at : at + generator.randint(0, 2)] = insert
    return "".join(pieces)


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("-1 <= sin(x)^2 + max(y[0], 1e-3, pi)/(x - 2.5)**-3 <= e^x", read_formula),
        (MINIBEX, read_minibex),
        (NL, read_nl),
    ],
    ids=["formula", "bch", "nl"],
)
def test_fuzzed_text_is_read_or_refused(text, read):
    generator = random.Random(1)
    outcomes = set()
    for _ in range(1_500):
        try:
            read(mutated(text, generator))
            outcomes.add("read")
        except co.CertoptError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
