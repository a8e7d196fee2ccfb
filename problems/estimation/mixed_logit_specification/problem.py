"""Mixed logit specification search (Paz and Arteaga, 2019)."""

import math
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel

from metaopt import Categorical, Check, InputError, Objective, Parameter, Problem
from metaopt.kernels import Data, Shared, fresh_copy
from metaopt.modelling import unknown_name, validate

from . import kernels
from .choices import LAWS, MOST_CELLS, MOST_DRAWS, MOST_VARIABLES, Choices, generate, read_choices
from .likelihood import Model

_REMEMBERED = 16_381  # a prime above 5**6, so that up to six variables nothing is forgotten


class _Term(BaseModel, allow_inf_nan=False):
    law: Literal["out", "fixed", "normal", "uniform", "triangular"]
    mean: float | None = None
    spread: float | None = None


class _Solution(BaseModel):
    variables: dict[str, _Term]


def _noise(variables: int, people: int, draws: int) -> np.ndarray:
    """Halton draws by [law * variables + prime, person, draw], the first 100 of each sequence dropped."""
    from scipy.special import ndtri

    primes = (n for n in count(2) if all(n % factor for factor in range(2, math.isqrt(n) + 1)))
    uniform = np.zeros((variables, people * draws))
    for row, prime in zip(uniform, islice(primes, variables)):
        rest, place = 100 + np.arange(people * draws), 1.0
        while rest[-1]:
            rest, digit = np.divmod(rest, prime)
            place /= prime
            row += digit * place
    triangular = np.where(uniform < 0.5, np.sqrt(2 * uniform) - 1, 1 - np.sqrt(2 * (1 - uniform)))
    return np.concatenate([ndtri(uniform), 2 * uniform - 1, triangular]).reshape(-1, people, draws)


def _selected(choices: Choices, text: str) -> Choices:
    known = {name.lower(): k for k, name in enumerate(choices.variables)}
    names = [name.strip().lower() for name in text.split(",")]
    for name in (name for name in names if name not in known):
        raise unknown_name("variable", name, choices.variables)
    columns = sorted({known[name] for name in names})
    return replace(
        choices, variables=[choices.variables[k] for k in columns], attributes=choices.attributes[:, columns]
    )


class MixedLogitSpecification(Problem):
    """Choose a mixed logit model's variables and the laws of their coefficients, for the least BIC."""

    name = "mixed-logit-specification"
    objectives = (Objective("bic"), Objective("log_likelihood", maximise=True), Objective("parameters"))
    options = {
        "mixing": Parameter(
            True, "false allows only fixed coefficients: variable selection for a plain logit"
        ),
        "draws": Parameter(
            None, "Halton draws a person; by default the instance's, or 100", low=1, high=MOST_DRAWS
        ),
        "variables": Parameter(None, "the candidates, with commas; by default all"),
    }
    generator = {
        "n": Parameter(24, "candidate variables", low=1, high=MOST_VARIABLES),
        "people": Parameter(200, low=1),
        "situations": Parameter(8, "choices of each person", low=1),
        "draws": Parameter(32, low=1, high=MOST_DRAWS),
        "seed": Parameter(0, low=0),
    }
    generate = staticmethod(generate)
    evaluate, construct = kernels.evaluate, kernels.construct

    def __init__(
        self, instance: Choices, mixing: bool = True, draws: int | None = None, variables: str | None = None
    ) -> None:
        self.instance = choices = instance if variables is None else _selected(instance, variables)
        self.mixing, self.draws = mixing, (draws or choices.draws) if mixing else 1
        changes = {
            "mixing=false": not mixing,
            f"draws={draws}": mixing and self.draws != choices.draws,
            f"variables={','.join(choices.variables)}": choices.variables != instance.variables,
        }
        self.variant = " ".join(text for text, holds in changes.items() if holds)
        size, people, x = len(choices.variables), len(choices.person_start) - 1, choices.attributes
        row_start = choices.situation_start - np.arange(len(choices.situation_start))
        longest = int(np.diff(row_start[choices.person_start]).max())
        if not 1 <= size <= MOST_VARIABLES:
            raise InputError(f"there must be 1 to {MOST_VARIABLES} variables, not {size}")
        if max(3 * size * people, longest) * self.draws > MOST_CELLS:
            raise InputError(
                f"{self.draws} draws would need more than {MOST_CELLS} numbers; lower the option draws"
            )
        differences = np.delete(x, choices.chosen, axis=0) - np.repeat(
            x[choices.chosen], np.diff(row_start), axis=0
        )
        variation = np.sqrt((differences**2).mean(axis=0) / 2)
        self.units = np.where(choices.standardise & (variation > 0), variation, 1.0)
        self.space = Categorical(size, len(LAWS) if mixing else 2)
        self.data = Data(
            differences=Shared(differences / self.units),
            noise=Shared(_noise(size, people, self.draws)),
            row_start=Shared(row_start),
            person_start=Shared(choices.person_start),
            by_rank=choices.prime_rule == "by_rank",
            penalty=math.log(len(choices.chosen)),
            known_genes=np.full((_REMEMBERED, size), -1, np.int8),
            known_values=np.zeros(_REMEMBERED),
            odds=np.zeros((longest, self.draws)),
            pull=np.zeros((size, self.draws)),
            scores=np.zeros((people, 2 * size)),
            inverse=np.zeros((2 * size, 2 * size)),
            **{name: np.zeros(size, np.int64) for name in ("included", "varying", "stream")},
            **{name: np.zeros(self.draws) for name in ("weight", "product", "scale")},
            **{
                name: np.zeros(2 * size)
                for name in ("point", "trial", "direction", "image", "gradient", "new_gradient")
            },
        )

    @classmethod
    def read(cls, path: Path) -> Choices:
        return read_choices(path)

    def decode(self, x: np.ndarray) -> dict[str, Any]:
        """The variables in the model, each with its law and its fitted coefficients."""
        data, names = fresh_copy(self.data), self.instance.variables
        data.known_genes[:] = -1  # a remembered fit has no coefficients
        kernels.evaluate(data, x)
        terms: dict[str, dict[str, Any]] = {names[k]: {"law": LAWS[x[k]]} for k in np.flatnonzero(x)}
        places = [(k, "mean") for k in np.flatnonzero(x)] + [(k, "spread") for k in np.flatnonzero(x > 1)]
        for (k, part), value in zip(places, data.point):
            terms[names[k]][part] = float(value / self.units[k])
        return {"variables": terms}

    def _terms(self, solution: Any) -> list[_Term]:
        given = validate(solution, _Solution, "the solution").variables
        for name in (name for name in given if name not in self.instance.variables):
            raise unknown_name("variable", name, self.instance.variables)
        return [given.get(name, _Term(law="out")) for name in self.instance.variables]

    def encode(self, solution: Any) -> list[int]:
        return [LAWS.index(term.law) for term in self._terms(solution)]

    def check(self, solution: Any) -> Check:
        """Scores the coefficients given, or fits them where there are none."""
        terms = self._terms(solution)
        model = Model(self.instance, [LAWS.index(term.law) for term in terms], self.draws)
        if model.varying and not self.mixing:
            names = [self.instance.variables[k] for k in model.varying]
            return Check(
                [np.nan] * 3, [f"the coefficient of {name} varies, but mixing is off" for name in names]
            )
        given = [terms[k].mean for k in model.included] + [terms[k].spread for k in model.varying]
        if None in given and any(value is not None for value in given):
            raise InputError(
                "the solution needs every mean and every spread of a varying coefficient, or none"
            )
        value, scores = model.likelihood(model.fit(self.units) if None in given else np.array(given, float))
        if not (math.isfinite(value) and np.isfinite(scores).all()):
            return Check([np.nan] * 3, ["the coefficients are too large for the likelihood to be computed"])
        # The score statistic g'(G'G)^-1 g, which is 0 at a maximum of the likelihood.
        scores /= self.units[model.included + model.varying]
        statistic = float(scores.sum(axis=0) @ np.linalg.lstsq(scores, np.ones(len(scores)))[0])
        bic = math.log(len(self.instance.chosen)) * len(given) - 2 * value
        return Check([bic, value, len(given)], details={"score_statistic": statistic})
