"""The gases of tests/data, and the rows that belong to each."""

import itertools

import cantera
import numpy as np
import sympy
from helpers import ROOT, rows_of

import evanscan

p, v, A, B = sympy.symbols("p v A B")


def reference(name):
    return rows_of((ROOT / "tests/data" / f"{name}.csv").read_text())


def searches(name):
    """The first row of each search, and its zeros on or above the real axis."""
    for _, group in itertools.groupby(reference(name), lambda row: (row["case"], row["wavenumber"])):
        rows = list(group)
        yield rows[0], np.array([complex(float(row["re"]), float(row["im"])) for row in rows if row["re"]])


def box_of(row):
    return float(row["re_min"]), float(row["re_max"]), -float(row["im_max"]), float(row["im_max"])


def solution(mechanism="h2o2.yaml", mixture="H2:2 O2:1 N2:3.76", T0=300, p0=101325, **_):
    gas = cantera.Solution(mechanism)
    gas.TPX = float(T0), float(p0), mixture
    return gas


def ideal_cj_speed(gamma, heat):
    """In closed form, for an ideal gas with p = v = 1 ahead."""
    half = (gamma**2 - 1) * heat / 2
    return np.sqrt(gamma + half) + np.sqrt(half)


def ideal_shock_temperature(gamma, speed):
    return (2 * speed**2 - gamma + 1) * ((gamma - 1) * speed**2 + 2 * gamma) / ((gamma + 1) * speed) ** 2


def chain(gamma, Q, EI, EB, TI, TB, vs):
    cold = 1 / (p * v)
    rate = A * sympy.exp(EI * (1 / TI - cold)) + vs / v * A * B * sympy.exp(EB * (1 / TB - cold))
    return p * v / (gamma - 1) + Q * (A + B), {A: -rate, B: rate - B}


def sequential(gamma, Q1, Q2, E1, E2, k1, k2):
    first, second = k1 * A * sympy.exp(-E1 / (p * v)), k2 * B * sympy.exp(-E2 / (p * v))
    return p * v / (gamma - 1) + (Q1 + Q2) * A + Q2 * B, {A: -first, B: first - second}


def stiffened(gamma, P, Q, E, k):
    return (p + gamma * P) * v / (gamma - 1) + Q * A, {A: -k * A * sympy.exp(-E / ((p + P) * v))}


def noble_abel(gamma, b, Q, E, k):
    return p * (v - b) / (gamma - 1) + Q * A, {A: -k * A * sympy.exp(-E / (p * (v - b)))}


def gruneisen(G, K, n, Q, pref, N):
    cold_pressure, cold_energy = K * (v**-n - 1) / n, K / n * ((v ** (1 - n) - 1) / (n - 1) + v - 1)
    return cold_energy + (p - cold_pressure) * v / G + Q * A, {A: -A * (p / pref) ** N}


def formula_gas(model, **values):
    """Each value is a parameter of the gas."""
    symbols = {name: sympy.Symbol(name) for name in values}
    energy, rates = model(**symbols)
    ahead = {p: 1, v: 1} | {species: int(species == A) for species in rates}
    return evanscan.Gas(energy, rates, ahead, p, v, {symbols[name]: values[name] for name in values})


def gas_of(row):
    values = dict(part.split("=") for part in row["parameters"].split())
    return formula_gas(globals()[row["model"]], **{name: float(value) for name, value in values.items()})
