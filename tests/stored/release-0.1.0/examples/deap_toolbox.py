"""An existing DEAP toolbox, run with a seed, a budget and everything else that an algorithm gets.

metaopt solve deap_toolbox.py:Cargo random --algorithm deap_toolbox.py:MyToolbox --evaluations 5000
"""

import random

from deap import base, creator, tools

from metaopt import Binary, DeapToolbox, Objective, Problem

# What you have already: choose the parcels of most value that fit in a van.
VALUES = [10 + 37 * parcel % 61 for parcel in range(50)]
WEIGHTS = [5 + 23 * parcel % 47 for parcel in range(50)]


def value_of_load(individual):
    value = sum(each * taken for each, taken in zip(VALUES, individual))
    weight = sum(each * taken for each, taken in zip(WEIGHTS, individual))
    return (value - 20 * max(0, weight - 600),)


creator.create("LoadFitness", base.Fitness, weights=(1.0,))
creator.create("Load", list, fitness=creator.LoadFitness)
toolbox = base.Toolbox()
toolbox.register("bit", random.randint, 0, 1)
toolbox.register("individual", tools.initRepeat, creator.Load, toolbox.bit, len(VALUES))
toolbox.register("population", tools.initRepeat, list, toolbox.individual)
toolbox.register("evaluate", value_of_load)
toolbox.register("mate", tools.cxTwoPoint)
toolbox.register("mutate", tools.mutFlipBit, indpb=0.05)
toolbox.register("select", tools.selTournament, tournsize=3)


# What you add. The problem is a class of its own, so that other algorithms can run on it too.
class Cargo(Problem):
    objectives = (Objective("value", maximise=True),)
    space = Binary(len(VALUES))

    @staticmethod
    def generate():
        return {}  # the data are in this file

    def evaluate(self, x):
        return value_of_load(x.tolist())


class MyToolbox(DeapToolbox):
    toolbox = toolbox
