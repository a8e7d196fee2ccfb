"""Graph colouring by terms: give each node a colour so that no edge joins two of one colour.

metaopt solve colouring.py:Colouring DSJC250.5.col --option colours=29 --algorithm tabu --seconds 10 --target 0
"""

import numpy as np

from metaopt import Categorical, Data, InputError, Objective, TermProblem, kernel
from metaopt.modelling import read_text


class Colouring(TermProblem):
    objectives = [Objective("conflicts")]

    def __init__(self, graph, colours=4):
        self.space = Categorical(graph["nodes"], colours)
        self.terms = edges = np.array(graph["edges"], int).reshape(-1, 2)
        self.data = Data(edges=edges)

    @kernel
    def term(data, x, t):
        return x[data.edges[t, 0]] == x[data.edges[t, 1]]

    @classmethod
    def read(cls, path):  # DIMACS: "p edge NODES EDGES", then "e FROM TO" with nodes from 1
        lines = [line.split() for line in read_text(path).lower().splitlines()]
        heads = [line for line in lines if line[:1] == ["p"] and len(line) == 4]
        ends = [sorted(int(node) - 1 for node in line[1:]) for line in lines if line[:1] == ["e"]]
        # Some files count each edge twice, and some list it twice.
        if len(heads) != 1 or int(heads[0][3]) not in (len(ends), 2 * len(ends), len(ends) / 2):
            raise InputError("expected one line 'p edge NODES EDGES', and a line 'e FROM TO' for each edge")
        return {"nodes": int(heads[0][2]), "edges": sorted({(first, last) for first, last in ends})}
