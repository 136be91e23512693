"""An exported model is the same model to another reader."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from ortools.linear_solver.python import model_builder

import energyproc as ep
from energyproc.algebra.mps import to_mps
from energyproc.extend import Model, Relation
from energyproc.lowering.names import named

numbers = st.integers(-9, 9).map(float) | st.floats(1e-3, 1e9) | st.floats(-1e9, -1e-3)
ranges = (
    st.tuples(numbers, numbers)
    .map(sorted)
    .flatmap(
        lambda ends: st.tuples(
            st.sampled_from([ends[0], ends[1], -np.inf]), st.sampled_from([ends[1], np.inf])
        )
    )
)


@st.composite
def models(draw):
    model = Model()
    for low, high in draw(st.lists(ranges, min_size=1, max_size=4)):
        if draw(st.booleans()):
            model.integer(name=draw(st.text()), lower=np.floor(low), upper=np.ceil(high))
        else:
            model.continuous(name=draw(st.text()), lower=low, upper=high)
    x = model.pick(np.arange(model.size[1]))
    factors = st.lists(numbers, min_size=x.size, max_size=x.size)
    for low, high in draw(st.lists(ranges, max_size=4)):
        model.require(Relation(draw(factors) @ x, low, high), name=draw(st.text()))
    model.minimise(draw(factors) @ x + draw(numbers))
    return model


def half_spaces(matrix, lower, upper):
    below = {(*-row, -side) for row, side in zip(matrix, lower, strict=True) if side > -np.inf}
    return below | {(*row, side) for row, side in zip(matrix, upper, strict=True) if side < np.inf}


@given(models())
def test_mps_round_trips(model):
    program, read = model.program(), model_builder.Model()
    context = SimpleNamespace(model=model, horizon=ep.Horizon(["Jan"], ["base"]), scenarios=[1])
    assert read.import_from_mps_string(to_mps(named(context)))
    proto = read.export_to_proto()
    *variables, constant = proto.variable
    assert [
        (v.lower_bound, v.upper_bound, v.is_integer, v.objective_coefficient) for v in variables
    ] == list(zip(program.lower, program.upper, program.integer, program.objective, strict=True))
    assert constant.objective_coefficient == pytest.approx(program.offset, rel=0, abs=0)
    matrix = np.zeros((len(proto.constraint), len(variables)))
    for row, constraint in zip(matrix, proto.constraint, strict=True):
        row[list(constraint.var_index)] = constraint.coefficient
    sides = [c.lower_bound for c in proto.constraint], [c.upper_bound for c in proto.constraint]
    assert half_spaces(matrix, *sides) == half_spaces(
        program.matrix.toarray(), program.row_lower, program.row_upper
    )
