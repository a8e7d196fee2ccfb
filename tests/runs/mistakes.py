"""Mistakes that a new author makes. The instance is unused: pass {}."""

import math

import numpy as np

from metaopt import Data, Mixed, Permutation, Problem, kernel


class Base(Problem):
    def __init__(self, instance):
        self.space, self.data = (
            Permutation(10),
            Data(w=np.arange(10.0), d=np.arange(100.0).reshape(10, 10), n=10),
        )


class ListInData(Base):
    def __init__(self, instance):
        self.space, self.data = Permutation(3), Data(w=[1.0, 2.0, 3.0])

    @kernel
    def evaluate(data, x):
        return data.w[x[0]]


class RaggedInData(Base):
    def __init__(self, instance):
        self.space, self.data = Permutation(3), Data(w=[[1], [2, 3], [3]])

    @kernel
    def evaluate(data, x):
        return data.w[x[0]][0]


class DictInData(Base):
    def __init__(self, instance):
        self.space, self.data = Permutation(3), Data(w={0: 1, 1: 2, 2: 3})

    @kernel
    def evaluate(data, x):
        return data.w[x[0]]


class EmptyLists(Base):
    @kernel
    def evaluate(data, x):
        routes = [[]]
        for i in x:
            routes[-1].append(i)
        return len(routes[0])


TABLE = {0: 1.0, 1: 2.0}


class GlobalDict(Base):
    @kernel
    def evaluate(data, x):
        return TABLE[x[0] % 2]


def helper(x):
    return x[0]


class PlainHelper(Base):
    @kernel
    def evaluate(data, x):
        return helper(x)


class DeathPenalty(Base):
    @kernel
    def evaluate(data, x):
        if x[0] > 5:
            return math.inf
        return data.w[x[1]]


class InfViolation(Base):
    @kernel
    def evaluate(data, x):
        return data.w[x[1]], math.inf if x[0] > 5 else 0.0


class OutOfRange(Base):
    @kernel
    def evaluate(data, x):
        total = 0.0
        for i in range(len(x)):
            total += data.d[x[i], x[i + 1]]
        return total


class OneBased(Base):
    @kernel
    def evaluate(data, x):
        return data.w[x[0] + 1]


class WriteOutOfRange(Base):
    @kernel
    def evaluate(data, x):
        load = np.zeros(3)
        for i in x:
            load[i * 3] += 1e9
        return load[0]


class NumpyRandom(Base):
    @kernel
    def evaluate(data, x):
        return data.w[x[0]] + np.random.normal()


class NoReturn(Base):
    @kernel
    def evaluate(data, x):
        total = data.w[x[0]]  # noqa: F841


class ReturnsArray(Base):
    @kernel
    def evaluate(data, x):
        return data.w[x]


class ReturnsThree(Base):
    @kernel
    def evaluate(data, x):
        return data.w[x[0]], 0.0, 1.0


class MixedReturns(Base):
    @kernel
    def evaluate(data, x):
        if x[0] > 5:
            return 0.0, 1.0
        return data.w[x[1]]


class MixedTuples(Base):
    @kernel
    def evaluate(data, x):
        if x[0] > 5:
            return 0, 1
        return data.w[x[1]], 0.0


class FeasibleFlag(Base):
    @kernel
    def evaluate(data, x):
        return data.w[x[1]], x[0] <= 5


class NegativeViolation(Base):
    @kernel
    def evaluate(data, x):
        return -data.w[x[0]], x[0] - 5.0


class TwoObjectivesUndeclared(Base):
    @kernel
    def evaluate(data, x):
        return data.w[x[0]] + 1, data.w[x[1]] + 1


class SelfInKernel(Base):
    @kernel
    def evaluate(self, x):
        return self.data.w[x[0]]


class Typo(Base):
    @kernel
    def evaluate(data, x):
        return data.weight[x[0]]


class FloatIndex(Base):
    @kernel
    def evaluate(data, x):
        return data.w[x[0] / 2]


class ForgotDecorator(Base):
    def evaluate(data, x):
        return data.w[x[0]]


class ZeroDivision(Base):
    @kernel
    def evaluate(data, x):
        return 1 / x[0]


class Repairs(Base):
    @kernel
    def evaluate(data, x):
        x[:5].sort()
        return data.d[x[0], x[7]]


class StaleScratch(Base):
    @kernel
    def evaluate(data, x):
        data.w[x[0]] -= 1
        return data.w[x[0]]


class IntField(Base):
    @kernel
    def evaluate(data, x):
        data.n = 0
        data.n += 0.75 + x[0]
        return data.n


class TwoPermutations(Base):
    def __init__(self, instance):
        self.space = Mixed(Permutation(5), Permutation(5))

    @kernel
    def evaluate(data, x):
        return x[0][0] + x[1][0]
