"""Taking certificates apart, and packing them again with a correct digest."""

import json
import zlib

import numpy as np

import certopt as co
from certopt.certificate.description import number_text
from certopt.certificate.writer import FIRST_LINE, packed


class Certificate:
    def __init__(self, folder, problem, **options):
        self.path = folder / "run.cert"
        self.result = co.solve(problem, certificate=self.path, workers=1, **options)
        self.original = self.path.read_bytes()
        self.restore()

    def restore(self):
        self.first_line = self.original[: len(FIRST_LINE)]
        header, _, words = zlib.decompress(self.original[len(FIRST_LINE) : -32]).partition(b"\n")
        self.header, self.words = json.loads(header), np.frombuffer(words, "<f8").copy()

    def claim(self, lower, words=None):
        """State another lower bound and no upper one; with `words`, as one tree."""
        self.header |= {"lower": number_text(lower), "upper": "inf", "witness": None}
        self.header["lemmas"][-1]["bound"] = number_text(lower)
        if words is not None:
            constraints = list(range(len(self.header["constraints"])))
            tree = {"method": "tree", "terms": [], "constraints": constraints}
            self.header["lemmas"] = [self.header["lemmas"][-1] | tree]
            self.words = np.array(words, dtype=float)
        return self

    def check_bytes(self, content, problem=None):
        self.path.write_bytes(content)
        return co.check(self.path, problem, workers=1)

    def check(self, problem=None):
        return self.check_bytes(
            b"".join(packed(self.header, [self.words], self.first_line)), problem
        )
