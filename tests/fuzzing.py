"""Seeded fuzzing of the four readers of files. Any end but a result or a CertoptError is a fault.

    python tests/fuzzing.py READER [FIRST_SEED] [COUNT]

READER is certificate, checkpoint, minibex or nl. Each trial runs under caps on time and memory.
"""

import json
import math
import random
import re
import resource
import signal
import sys
import tempfile
import traceback
import warnings
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from certificate_files import sealed
from hard_problems import dense
from lifted_search import market_split
from model_files import MINIBEX, NL, binary_nl
from saved_runs import PROBLEMS

import certopt as co

FIXTURES = Path(__file__).parent / "fixtures"
SECONDS, BYTES = 60, 3 * 2**30
NUMBERS = [0, 1, -1, 2, 3, 7, 0.5, 1e6, 2.0**31, 2.0**53, 1e308, -1e308, 5e-324]
NUMBERS += [math.inf, -math.inf, math.nan]
JUNK = [None, True, 0, 1, -1, 2, 5, 3.0, 10**6, 131_072, 10**30, "", "inf", "-inf", "lo", "hi"]
JUNK += ["0/1", "-1/1", "1/0", "1/" + "f" * 5000, "f" * 5000 + "/1", "0x1p+1023", "nan", "\x1b[2J"]
JUNK += ["var", "powi", "pow", "pown", "exp", "xlogx", "cells", "==", [], [0], [[]], [0, 0], {}]
WORDS = [*"()[],;:'^*-=01x\0é", "in", "for", "end", "sum", "oo", "pi", "/*"]
WORDS += ["1e999", "1e-4999", "999999", "10^9"]
LINES = ["o5", "o54", "o2", "o0", "o48", "v0", "v9", "n0", "n1e4999", "nnan", "ninf", "9" * 12]
LINES += ["-1", "b", "r", "C0", "O0", "V2", "S0", "k9", "J0", "4", "#"]


def places(value):
    """Each container in JSON data, with each of its keys."""
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], (dict, list)):
            yield from places(value[key])


def mutate_data(data, rng):
    # From a branch drawn first, or the long lists of nodes would get nearly every change.
    branch = data[rng.choice(list(data))] if isinstance(data, dict) else None
    listed = list(places(branch if branch and isinstance(branch, (dict, list)) else data))
    (container, key), (other, other_key) = rng.choice(listed), rng.choice(listed)
    kind, old = rng.randrange(6), container[key]
    if kind == 0:
        del container[key]
    elif kind == 1 and isinstance(container, list):
        container[key:key] = [old] * rng.choice([1, 50])
    elif kind == 2:
        container[key] = json.loads(json.dumps(other[other_key]))
    elif kind == 3 and type(old) is int:
        container[key] += rng.choice([-1, 1])
    else:
        container[key] = json.loads(json.dumps(rng.choice(JUNK)))


def mutate_bytes(content, rng):
    at, size = rng.randrange(len(content) + 1), rng.choice([0, 1, 1, 4, 8, 10**6])
    insert = rng.choice([b"", rng.randbytes(min(size, 8)), b"\xff" * min(size, 8), b"\0"])
    return content[:at] + insert + content[at + size :]


def mutate_array(array, rng):
    if array.size:
        # The first words of a record say what the rest are.
        reach = min(array.size, rng.choice([8, array.size]))
        with np.errstate(all="ignore"):
            array.flat[rng.randrange(reach)] = np.array(rng.choice(NUMBERS)).astype(array.dtype)


def certificate(rng, folder):
    content = rng.choice(sorted(FIXTURES.glob("*.cert"))).read_bytes()
    first, _, body = content[:-32].partition(b"\n")
    line, _, words = zlib.decompress(body).partition(b"\n")
    header, words = json.loads(line), np.frombuffer(words, "<f8").copy()
    # A lifting is only read if its lemma has a bound.
    if rng.random() < 0.6 and header["lemmas"][-1]["method"] != "lifted":
        # With no steps to replay, the rest of the header is reached, and soon.
        header["lower"], header["lemmas"] = "-inf", [header["lemmas"][-1] | {"bound": "-inf"}]
        if header["cover"]:
            header["lower"], header["lemmas"] = map(json.loads(line).get, ("lower", "lemmas"))
        else:
            words = words[:0]
    for _ in range(rng.choice([1, 1, 2, 4])):
        mutate_array(words, rng) if words.size and rng.random() < 0.4 else mutate_data(header, rng)
    plain = json.dumps(header).encode() + b"\n" + words.tobytes()
    body = zlib.compress(mutate_bytes(plain, rng) if rng.random() < 0.1 else plain, 1)
    (folder / "c").write_bytes(sealed(first + b"\n" + body))
    verdict = co.check(folder / "c", workers=1)
    json.dumps([str(verdict), verdict.details()])
    if verdict:
        (folder / "model").write_text(verdict.model, "utf-8")
        assert str(co.load(folder / "model")).count("\n") == verdict.model.count("\n")
    return verdict.valid


@cache
def saved_runs():
    problems = {
        name: PROBLEMS[name[:-2]]() for name in ("tree-1", "cells-1", "cells-2", "substituted-2")
    }
    problems["positive-base-1"] = co.Problem(
        "(x^k - 5)^2 + k", {"x": (1, 2), "k": (1, 3)}, integers="k"
    )
    problems["lifted-2"] = market_split()
    runs = []
    for name, problem in problems.items():
        # Version 1 has one line of JSON before its records, and version 2 has two.
        content = (FIXTURES / f"{name}.checkpoint").read_bytes()[:-32]
        first, *header, rest = content.split(b"\n", 1 + int(name[-1]))
        records = []
        while rest:
            line, _, rest = rest.partition(b"\n")
            _, _, kind, shape = json.loads(line)
            records.append((line, np.frombuffer(rest, kind, math.prod(shape))))
            rest = rest[records[-1][1].nbytes :]
        runs.append((problem, first, header, records))
    return runs


def checkpoint(rng, folder):
    problem, first, header, records = rng.choice(saved_runs())
    header, records = (
        list(map(json.loads, header)),
        [[json.loads(line), a.copy()] for line, a in records],
    )
    record, kind = rng.choice(records), rng.randrange(10)
    if kind == 0 or (kind > 6 and len(header) > 1):
        mutate_data(header[0 if kind == 0 else 1], rng)
    elif kind == 1:
        mutate_data(record[0], rng)
    elif kind == 2:
        records = [other for other in records if other is not record] + [record] * rng.randrange(3)
    elif kind == 3:
        record[0][3].reverse()
    else:
        mutate_array(record[1], rng)
    content = b"\n".join([first, *(json.dumps(line).encode() for line in header), b""])
    content += b"".join(json.dumps(line).encode() + b"\n" + a.tobytes() for line, a in records)
    (folder / "run").write_bytes(sealed(mutate_bytes(content, rng) if kind == 4 else content))
    options = {"checkpoint": folder / "run", "certificate": folder / "c", "workers": 1}
    return bool(str(co.solve(problem, time_limit=0.3, atol=rng.choice([1, 1e-4]), **options)))


def mutated_text(pieces, strays, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, other = rng.randrange(len(pieces)), rng.randrange(len(pieces))
        copied = pieces[other : other + rng.choice([1, 5])] * rng.choice([1, 1, 2000])
        pieces[at : at + rng.randrange(3)] = rng.choice([[], copied, [rng.choice(strays)]])
        pieces = pieces or [""]
    return "".join(pieces).encode()


def loaded(path, content, rng):
    path.write_bytes(mutate_bytes(content, rng) if rng.random() < 0.1 else content)
    problem = co.load(path)
    return bool(str(problem)) and len(problem.bounds) == len(problem.names)


def minibex(rng, folder):
    pieces = re.findall(r"\w+\s*|\W", MINIBEX)
    return loaded(folder / "m.bch", mutated_text(pieces, WORDS, rng), rng)


def nl(rng, folder):
    if rng.random() < 0.5:
        return loaded(folder / "m.nl", mutate_bytes(binary_nl(rng.choice("<>")), rng), rng)
    pieces = re.findall(r"\S+\s*", NL) if rng.random() < 0.5 else NL.splitlines(keepends=True)
    return loaded(folder / "m.nl", mutated_text(pieces, [f"{s}\n" for s in LINES], rng), rng)


def time_is_up(*_):
    # Nothing that the product catches.
    raise SystemError(f"no answer in {SECONDS} s")


def main(reader, first="0", count="1000"):
    trial = {f.__name__: f for f in (certificate, checkpoint, minibex, nl)}[reader]
    if trial is checkpoint:
        co.minimize(*dense(3))
        co.solve(co.benchmarks.get("eggholder", 3))
        co.solve(market_split())
    resource.setrlimit(resource.RLIMIT_DATA, (BYTES, BYTES))
    signal.signal(signal.SIGALRM, time_is_up)
    warnings.simplefilter("ignore", UserWarning)
    accepted = faults = 0
    for seed in range(int(first), int(first) + int(count)):
        signal.alarm(SECONDS)
        try:
            with tempfile.TemporaryDirectory() as folder, suppress(co.CertoptError):
                accepted += trial(random.Random(seed), Path(folder))
        except Exception:
            faults += 1
            print(f"seed {seed}:", traceback.format_exc(limit=-2), file=sys.stderr)
    signal.alarm(0)
    print(json.dumps({"trials": int(count), "accepted": accepted, "faults": faults}))
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
