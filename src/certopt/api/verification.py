"""`certopt.check`: the checker's public face."""

import math
import os
import sys
import warnings
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from certopt.api.arguments import amount
from certopt.certificate.description import describe_model, read_model
from certopt.checker.engines import ENGINES
from certopt.checker.pool import Pool, Pools
from certopt.checker.reading import Invalid
from certopt.checker.statement import MOST_PRECISION, enclose
from certopt.checker.verdict import verify
from certopt.cluster import is_client
from certopt.cluster.link import ClusterLost
from certopt.postsolve.minimizer_boxes import Minimizer, combine
from certopt.reference.digits import ends_text, interval_text
from certopt.reference.ends import ENTIRE, Interval, to_doubles
from certopt.report.plain_text import printable
from certopt.report.progress import LiveLine
from certopt.runtime.errors import CertoptError
from certopt.runtime.machine import cores

if TYPE_CHECKING:
    from certopt.api.problem import Problem


@dataclass(frozen=True)
class Verdict:
    """What `check` found. It is true only when the certificate is valid.

    Attributes
    ----------
    valid : bool
    lower, upper : float
        The bounds that are proved. An invalid certificate proves only -inf and inf.
    reason : str
        What is proved, or why the certificate is invalid.
    eq_tol : float
        The bounds are about equalities that are relaxed by this much. It is 0 if all are exact.
    enclosure : mpmath interval
        The bounds at full precision.
    minimizers : list or None
        The boxes that are proved to hold every global optimizer, if the certificate lists them.
    rules : dict
        For each rule that a valid certificate uses, the number of its steps. The names are those
        of the checker's files.
    model : str or None
        The model that a valid certificate is about, as text.

    Examples
    --------
    >>> import certopt as co
    >>> with open("notes.cert", "w") as file:
    ...     print("not a proof", file=file)
    >>> verdict = co.check("notes.cert")
    >>> bool(verdict), verdict.lower, verdict.upper
    (False, -inf, inf)
    """

    valid: bool
    lower: float
    upper: float
    reason: str
    _model: dict[str, Any] | None = field(default=None, repr=False)
    _enclosure: Interval = field(default=ENTIRE, repr=False)
    minimizers: list[Minimizer] | None = field(default=None, repr=False)
    eq_tol: float = field(default=0.0, repr=False)
    rules: dict[str, int] = field(default_factory=dict, repr=False, compare=False)

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return f"{'valid' if self.valid else 'invalid'}: {self.reason}"

    @property
    def enclosure(self) -> Any:
        """The bounds as an mpmath interval, at full precision."""
        from mpmath import iv

        return iv.make_mpf(self._enclosure)

    def details(self) -> dict[str, Any]:
        """The enclosure as decimal text, and the minimizers, as plain data."""
        boxes = self.minimizers
        return {
            "enclosure": ends_text(self._enclosure),
            "minimizers": None if boxes is None else [box.to_dict() for box in boxes],
        }

    @property
    def model(self) -> str | None:
        """The model that a valid certificate is about, as text."""
        from certopt.frontend.expressions.printing import model_text

        return None if self._model is None else model_text(read_model(self._model))


def check(
    certificate_path: "str | os.PathLike[str]",
    problem: "Problem | str | os.PathLike[str] | None" = None,
    *,
    eq_tol: Any = None,
    engine: str = "fast",
    workers: Any = None,
    progress: bool | None = None,
) -> Verdict:
    """Replay a certificate, trusting nothing that the solver did.

    Parameters
    ----------
    certificate_path : path
    problem : Problem or path of a model file, optional
        If it is given, the certificate must be about this problem.
    eq_tol : number, optional
        A certificate that relaxes equalities by more than this is invalid. With a problem and no
        `eq_tol`, a relaxed one stays valid, with a warning.
    engine : {"fast", "mpmath"}
        "fast" replays steps in batches in NumPy, and gives mpmath those that it cannot confirm.
        "mpmath" takes far longer, but trusts less code and does not load NumPy.
    workers : int or distributed.Client, optional
        The number of processes, by default one for each core; or a Dask cluster.
    progress : bool, optional
        Show how far the check is. The default is to do so on a terminal.

    Returns
    -------
    Verdict

    Raises
    ------
    CertoptError
        If the file cannot be read at all. A damaged or false certificate gives a false verdict.

    Examples
    --------
    >>> import certopt as co
    >>> problem = co.Problem("x^4 - x", {"x": (-2, 2)})
    >>> result = co.solve(problem, certificate="quartic.cert")
    >>> verdict = co.check("quartic.cert", problem)
    >>> verdict.valid, verdict.lower == result.lower
    (True, True)
    """
    if not isinstance(engine, str) or engine not in ENGINES:
        raise CertoptError(f'engine must be "fast" or "mpmath", not {engine!r}')
    allowed = None if eq_tol is None else _allowed_relaxation(eq_tol)
    if isinstance(problem, (str, os.PathLike)):
        from certopt.api.loading import load

        problem = load(problem)
    if problem is not None and not hasattr(problem, "_model"):
        raise CertoptError(f"problem must be a Problem or a path, not {type(problem).__name__}")
    if not isinstance(certificate_path, (str, os.PathLike)) or "\0" in str(certificate_path):
        raise CertoptError(f"the certificate must be given as a path, not {certificate_path!r}")
    pools: Pools
    if is_client(workers):
        from certopt.cluster.checking import ClusterPool

        pools = partial(ClusterPool, workers)
    elif workers is None or (isinstance(workers, int) and workers >= 1):
        pools = partial(Pool, workers or cores())
    else:
        raise CertoptError(
            f"workers must be a whole number of at least 1 or a Dask client, not {workers!r}"
        )
    expected = None if problem is None else describe_model(problem._model)
    path, line = Path(certificate_path), LiveLine(progress)

    def show(share: float) -> None:
        if line.due:
            line.show(f"checking: {share:.0%}")

    try:
        if path.exists() and not path.is_file():
            raise CertoptError(f"cannot read the certificate {path}: it is not an ordinary file")
        with path.open("rb") as file:
            statement, header, used = verify(file, expected, allowed, engine, pools, show)
    except ClusterLost as error:
        raise CertoptError(f"cannot check the certificate {path}: {error.strerror}") from None
    except OSError as error:
        raise CertoptError(f"cannot read the certificate {path}: {error.strerror}") from None
    except Invalid as failure:
        return Verdict(False, -math.inf, math.inf, printable(str(failure)))
    finally:
        line.clear()
    reason = f"the {header['model']['sense']}imum is in {interval_text(statement.lower, statement.upper)}"
    if statement.least == math.inf:
        reason = "no point is feasible"
    if relaxation := statement.relaxation:
        reason += f", with equalities relaxed to |h| <= {_short(relaxation)}"
        if problem is not None and allowed is None:
            warnings.warn(
                f"the certificate is about this problem with its equalities relaxed to |h| <= "
                f"{_short(relaxation)}; give eq_tol to say how much you accept (0 for none)",
                stacklevel=2,
            )
    minimizers = None
    if statement.minimizers is not None:
        minimizers = combine(statement.minimizers)[0]
        count, unique = len(minimizers), sum(box.unique for box in minimizers)
        reason += (
            f"; every global {header['model']['sense']}imizer lies in {count:,} "
            f"box{'es' * (count != 1)}, {unique:,} proved to hold exactly one local one"
        )
    ends = enclose(statement.lower, MOST_PRECISION)[0], enclose(statement.upper, MOST_PRECISION)[1]
    rules = dict(sorted(used.items()))
    return Verdict(
        True, *to_doubles(ends), reason, header["model"], ends, minimizers, relaxation, rules
    )


def _allowed_relaxation(eq_tol: Any) -> Fraction:
    """The text 1e-8 also admits the double 1e-8, which is larger in its 17th digit."""
    stated = min(amount("eq_tol", eq_tol), Fraction(sys.float_info.max))
    return max(stated, Fraction(float(stated)))


def _short(relaxation: float) -> str:
    """Never smaller than the number by more than its last place."""
    return f"{relaxation:g}" if float(f"{relaxation:g}") >= relaxation else repr(relaxation)
