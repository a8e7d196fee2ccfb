"""Finds an algorithm by name."""

import importlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..files.errors import InputError, unknown_name
from ..runs.algorithm import Algorithm
from ..runs.user_code import UserCode, code_of, is_file_name, load_class

BUILT_IN = {
    "ga": "genetic:Genetic",
    "aco": "ant_colony:AntColony",
    "hs": "harmony:Harmony",
    "sa": "annealing:Annealing",
    "ls": "local_search:LocalSearch",
    "tabu": "tabu:Tabu",
    "alns": "large_neighbourhood:LargeNeighbourhood",
    "vns": "variable_neighbourhood:VariableNeighbourhood",
    "grasp": "grasp:Grasp",
    "pso": "particle_swarm:ParticleSwarm",
    "de": "differential_evolution:DifferentialEvolution",
    "clonal": "clonal_selection:ClonalSelection",
    "nsga2": "nsga2:Nsga2",
    "chain": "chain:Chain",
    "random": "random_search:RandomSearch",
    "deap-ga": "deap_baselines:DeapGenetic",
    "deap-nsga2": "deap_baselines:DeapNsga2",
    "deap-spea2": "deap_baselines:DeapSpea2",
    "deap-cma": "deap_baselines:DeapCma",
}
SOLVERS = {
    "pyvrp": "pyvrp:PyVrp",
    "hgs": "hgs:Hgs",
    "lkh": "lkh:Lkh",
    "ortools": "ortools:OrTools",
    "command": "command:Command",
}
"""Modules of `metaopt.solvers`, which do their own search."""


def find_algorithm(name: str | type, base: Path | None = None) -> tuple[type[Algorithm], UserCode | None]:
    if isinstance(name, type) and issubclass(name, Algorithm):
        return name, code_of(name)
    if not isinstance(name, str):
        raise InputError(
            f"an algorithm is a name, 'file.py:Name' or a subclass of Algorithm, not {name!r:.60}"
        )
    if is_file_name(name):
        return load_class(name, Algorithm, base)
    if name.lower() in SOLVERS:
        module, _, member = SOLVERS[name.lower()].partition(":")
        return getattr(importlib.import_module(f"metaopt.solvers.{module}"), member), None
    if name.lower() not in BUILT_IN:
        raise unknown_name("algorithm", name, BUILT_IN | SOLVERS)
    module, _, member = BUILT_IN[name.lower()].partition(":")
    return getattr(importlib.import_module(f".{module}", __package__), member), None


def load_algorithm(
    name: str | type, params: Mapping[str, Any] | None = None, *, base: Path | None = None
) -> Algorithm:
    kind, code = find_algorithm(name, base)
    algorithm = kind(**(params or {}))
    algorithm.code = code
    algorithm._load_parts(base)
    return algorithm
